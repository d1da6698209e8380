# what the order model and long moves add, and how much of that comes from chunks
seeds: [1, 2, 3]
corpora:
  coursera-en-zh: {corpus: coursera-en-zh}
  bible-en-hi-raw: {data: bible-en-hi-raw, corpus.source: en, corpus.target: hi, tuning.rounds: 10}
  kyoto-ja-en-raw: {data: kyoto-ja-en-raw, corpus.source: ja, corpus.target: en, tuning.rounds: 10}
rows:
  none: {order: none}
  near-words: {order: near, order.model: words, chart.cohesion_features: false, better_than: none}
  near: {order: near, better_than: [none, near-words]}
  far-words: {order: far, order.model: words, chart.cohesion_features: false, better_than: none}
  far: {order: far, better_than: [none, far-words]}
  loose: {model: loose, order: near, better_than: near-words}
