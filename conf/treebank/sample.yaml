# built in: 300 model-written English trees
name: sample
