# @package _global_
# near, and a chart model may also swap long runs of whole chunks
order:
  model: chunks
  reach: 25
chart:
  cohesion_features: true
  max_span: 25
rules:
  adjacent_nonterminals: true
  min_aligned_words: 0
tuning:
  rounds: 10  # its lists hold less of the search, so the weights settle later
