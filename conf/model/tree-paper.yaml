# @package _global_
# tree as the chunk-to-string paper describes it: plain GHKM rules, with no smoothing
preset:
  name: paper
model:
  name: tree-paper
  family: tree
rules:
  labels: exact
  smoothing: none
  min_count: 1
  word_rules: 0
tree:
  binarize: none
  phrases: none
order:
  model: none
tuning:
  metric: bleu
  optimizer: mert
