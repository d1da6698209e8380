# @package _global_
# only the rules and the language model decide word order
order:
  model: none
