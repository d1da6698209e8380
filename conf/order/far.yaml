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
  words_beside_adjacent: false  # they would be half of all matches, and gain nothing
  min_aligned_words: 0
search:  # the order model takes weight from the language model, whose nats these are
  threshold: 6.0
  margin: 8.0
tuning:
  rounds: 10  # its lists hold less of the search, so the weights settle later
