# @package _global_
# each paper's model as printed: model=M becomes model=M-paper
# The two classifiers keep to their printed features.
pbc:
  pair_features: false
boundary:
  class_features: false
