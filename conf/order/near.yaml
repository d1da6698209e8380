# @package _global_
# an order model scores the moves that the rules allow
order:
  model: chunks
