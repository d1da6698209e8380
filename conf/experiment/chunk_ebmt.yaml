# Tables 4, 7 and 8 of the chunk-based EBMT paper, Chinese and Korean to English
seeds: [1, 2, 3]
corpora:
  coursera-zh-en: {corpus: coursera-en-zh, corpus.source: zh, corpus.target: en}
  mixed-ko-en-raw: {data: mixed-ko-en-raw, corpus.source: ko, corpus.target: en}
rows:
  ebmt: {model: ebmt}
  chunk_ebmt: {model: chunk_ebmt, better_than: ebmt}
