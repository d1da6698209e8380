# @package _global_
# chunk-to-string: rules and nonterminals all cover whole chunks
model:
  name: tight
  family: chart
rules:
  cohesion: rules
