# @package _global_
# phrase pairs inside chunks that the search itself chooses
model:
  name: dynamic
  family: dynamic
rules:
  max_nonterminals: 0
  max_span: 7
  max_source_symbols: 7
  max_unaligned_source: 3
  max_unaligned_target: 2
