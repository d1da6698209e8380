# @package _global_
# hierarchical phrases: a nonterminal may cover any span
model:
  name: hiero
  family: chart
rules:
  cohesion: none
