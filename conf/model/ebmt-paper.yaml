# @package _global_
# the chunk-based EBMT paper's baseline, which is ebmt as it stands
preset:
  name: paper
model:
  name: ebmt-paper
  family: ebmt
order:
  model: none
tuning:
  metric: bleu
  optimizer: mert
