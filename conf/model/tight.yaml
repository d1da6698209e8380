# @package _global_
# chunk-to-string: rules and nonterminals all cover whole chunks
model:
  name: tight
  family: chart
rules:
  cohesion: rules
chart:
  inside_chunks: true
search:
  candidates: 30  # its search errs no more at 30 than that of hiero at 60
