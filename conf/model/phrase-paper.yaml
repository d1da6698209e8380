# @package _global_
# phrase as the dynamic-chunking paper describes it: a trigram model, and no smoothing
preset:
  name: paper
model:
  name: phrase-paper
  family: phrase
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
order:
  model: none
tuning:
  metric: bleu
  optimizer: mert
