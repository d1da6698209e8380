# your own text: set corpus.source, corpus.target and corpus.train
name: files
source: ???
target: ???
tokenized: false
