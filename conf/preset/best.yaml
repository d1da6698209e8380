# @package _global_
# the highest BLEU, in more time; the dev set picks the model, unless you do
preset:
  models: [hiero, dynamic]
corpus:
  compounds: split
  back_off: parts
lm:
  classes: 100
neural:
  models: 2
# for the chart models
rules:
  max_unaligned_source: 3
  max_unaligned_target: 2
  shape_features: true
chart:
  cohesion_features: true
pbc:
  name: soft
# for the stack models
phrase:
  reordering: msd
