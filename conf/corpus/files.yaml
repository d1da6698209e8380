# your own text: set corpus.source, corpus.target and corpus.train
name: files
source: null
target: null
tokenized: false
