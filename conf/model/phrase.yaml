# @package _global_
# phrase pairs, under a distortion limit in words
model:
  name: phrase
  family: phrase
rules:
  max_nonterminals: 0
  max_span: 7
  max_source_symbols: 7
  max_unaligned_source: 3
  max_unaligned_target: 2
