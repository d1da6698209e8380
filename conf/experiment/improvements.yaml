# what each improvement adds to hiero, one on top of another
seeds: [1, 2, 3]
settings: {model: hiero, order: none, tuning.optimizer: mert, induced.threshold: 0.9, induced.max_length: 3}
corpora:
  multi30k-de-en: {corpus: multi30k-de-en}
rows:
  plain: {alignment.model: ibm2, rules.smoothing: none, rules.rarity_feature: false}
  aligner: {rules.smoothing: none, rules.rarity_feature: false, better_than: plain}
  default: {better_than: aligner}
  compounds: {corpus.compounds: split, corpus.back_off: parts, better_than: default}
  classes: {corpus.compounds: split, corpus.back_off: parts, lm.classes: 100, better_than: compounds}
  # The next four are preset=best, less what follows them.
  rules: {preset: best, chart.cohesion_features: false, pbc: none, neural.models: 0, better_than: classes}
  cohesion: {preset: best, pbc: none, neural.models: 0, better_than: rules}
  boundaries: {preset: best, neural.models: 0, better_than: cohesion}
  neural: {preset: best, better_than: boundaries}
  consensus: {preset: best, rescoring.mbr: true, better_than: neural}
  # Other ways to decide, each on the default system
  mbr: {rescoring.mbr: true, against: default}
  mira: {tuning.optimizer: mira, against: default}
  expected-bleu: {tuning.optimizer: expected_bleu, against: default}
