# built in: 1,000 model-written English-Chinese pairs, to show the workflow
name: sample
source: en
target: zh
tokenized: true
