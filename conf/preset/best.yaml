# @package _global_
# the best translations, in more time; for little data, the dev set picks words or pieces
preset:
  models: [hiero]
  little_data: 20000
corpus:
  compounds: split
  back_off: parts
lm:
  classes: 100
neural:
  models: 4
  epochs: 0
rescoring:
  k_best: 120
  shortlist: 12
search:
  candidates: 250  # a narrower search finds as good a best, but its lists lack the near misses
  threshold: 7.0
# for the chart models
rules:
  min_nonterminal_width: 1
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
