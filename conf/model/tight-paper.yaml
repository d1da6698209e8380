# @package _global_
# tight as the chunk-to-string paper describes it, with none of hcmt's improvements
preset:
  name: paper
model:
  name: tight-paper
  family: chart
rules:
  cohesion: rules
  labels: exact
  adjacent_nonterminals: true
  min_aligned_words: 0
  counting: whole
  min_nonterminal_width: 1
  max_unaligned_source: 0
  smoothing: none
  min_count: 1
  word_rules: 0
  rarity_feature: false
order:
  model: none
tuning:
  metric: bleu
  optimizer: mert
