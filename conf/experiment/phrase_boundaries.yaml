# the phrase boundary paper's sweep of the classifier's window, Chinese to English
seeds: [1, 2, 3]
settings: {order: none, tuning.optimizer: mert}  # the paper has MERT, and no order model
corpora:
  coursera-zh-en: {corpus: coursera-en-zh, corpus.source: zh, corpus.target: en}
rows:
  hiero: {model: hiero, pbc: none}
  soft-1: {model: hiero, pbc: soft, pbc.window: 1, no_better_than: hiero}
  soft-2: {model: hiero, pbc: soft, pbc.window: 2, no_better_than: hiero}
  soft-3: {model: hiero, pbc: soft, pbc.window: 3, better_than: hiero}
  soft-4: {model: hiero, pbc: soft, pbc.window: 4, against: hiero, no_better_than: soft-3}
  hard: {model: hiero, pbc: hard, against: hiero, no_better_than: soft-3}
