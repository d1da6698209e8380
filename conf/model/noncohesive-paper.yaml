# @package _global_
# noncohesive as the chunk-to-string paper describes it, with none of hcmt's improvements
preset:
  name: paper
model:
  name: noncohesive-paper
  family: chart
rules:
  cohesion: slots
  labels: exact
  adjacent_nonterminals: true
  min_aligned_words: 0
  min_nonterminal_width: 1
  max_unaligned_source: 0
  smoothing: none
  min_count: 1
  word_rules: 0
  rarity_feature: false
chart:
  partial_chunks: true
order:
  model: none
tuning:
  metric: bleu
  optimizer: mert
