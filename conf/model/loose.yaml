# @package _global_
# chunk-to-string: nonterminals cover whole chunks and carry their label
model:
  name: loose
  family: chart
rules:
  cohesion: slots
chart:
  joins: true
  inside_chunks: true
