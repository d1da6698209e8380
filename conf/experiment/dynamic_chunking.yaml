# Table 2 of the dynamic-chunking paper, German to English
seeds: [1, 2, 3]
settings: {lm.order: 4, ter: true, order: none, tuning.optimizer: mert}  # no order model, as in the paper
corpora:
  news-de-en: {data: news-de-en, corpus.source: de, corpus.target: en, corpus.tokenized: true}
  multi30k-de-en: {corpus: multi30k-de-en}
rows:
  phrase: {model: phrase}
  dynamic: {model: dynamic, better_than: phrase}
