# Table 2 of the chunk-to-string paper on a corpus near the paper's size, English to Japanese
seeds: [1]
settings: {treebank: ptb-sample}
corpora:
  kyoto-en-ja-raw: {data: kyoto-ja-en-raw, corpus.source: en, corpus.target: ja}
rows:
  hiero-paper: {preset: paper, model: hiero}
  tight-paper: {preset: paper, model: tight, better_than: hiero-paper}
  loose-paper: {preset: paper, model: loose, better_than: [hiero-paper, tight-paper]}
  hiero: {model: hiero, against: hiero-paper}
  tight: {model: tight, better_than: hiero}
  loose: {model: loose, better_than: [hiero, tight]}
