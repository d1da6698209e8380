# @package _global_
# dynamic as its paper describes it: phrase-paper, and four features for boundaries
preset:
  name: paper
model:
  name: dynamic-paper
  family: dynamic
lm:
  order: 3
rules:
  max_nonterminals: 0
  max_span: 7
  max_source_symbols: 7
  max_unaligned_source: 6  # every consistent phrase pair
  max_unaligned_target: 6
  smoothing: none
  word_rules: 0
  rarity_feature: false
boundary:
  class_features: false
order:
  model: none
tuning:
  metric: bleu
  optimizer: mert
