# preset=best beside the default system, its own first pass and itself without chunks, on four language pairs
seeds: [1, 2, 3]
corpora:
  multi30k-de-en: {corpus: multi30k-de-en}
  multi30k-en-de: {corpus: multi30k-de-en, corpus.source: en, corpus.target: de}
  coursera-en-zh: {corpus: coursera-en-zh}
  news-de-en: {data: news-de-en, corpus.source: de, corpus.target: en, corpus.tokenized: true}
rows:
  hiero: {model: hiero}
  first-pass: {preset: best, neural.models: 0, against: hiero}
  no-chunks: {preset: best, order: near, order.model: words, chart.cohesion_features: false, against: hiero}
  best: {preset: best, against: [hiero, first-pass], better_than: no-chunks}
