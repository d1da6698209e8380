# @package _global_
# the word links choose one of the others
order:
  model: auto
