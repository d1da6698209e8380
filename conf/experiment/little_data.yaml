# preset=best beside the default, on three corpora of under 8,000 pairs
seeds: [1, 2, 3]
corpora:
  americas-es-aym-raw: {data: americas-es-aym-raw, corpus.source: es, corpus.target: aym}
  americas-es-bzd-raw: {data: americas-es-bzd-raw, corpus.source: es, corpus.target: bzd}
  bible-en-sw-raw: {data: bible-en-sw-raw, corpus.source: en, corpus.target: sw}
rows:
  hiero: {model: hiero}
  best: {preset: best, against: hiero}
