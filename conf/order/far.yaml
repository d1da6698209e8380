# @package _global_
# near, and a chart model may also swap long runs of whole chunks
order:
  model: chunks
  reach: 25
chart:
  max_span: 25
rules:
  adjacent_nonterminals: true
  min_aligned_words: 0
