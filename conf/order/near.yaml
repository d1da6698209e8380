# @package _global_
# an order model scores the moves that the rules allow, and hiero learns how much chunks matter
order:
  model: chunks
chart:
  cohesion_features: true
