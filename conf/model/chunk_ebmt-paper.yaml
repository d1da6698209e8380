# @package _global_
# chunk_ebmt as its paper describes it, without the templates that it only proposes
preset:
  name: paper
model:
  name: chunk_ebmt-paper
  family: ebmt
ebmt:
  chunks: true
  chunks_first: true
  templates: false
# chunks of about the length of those in the paper
induced:
  threshold: 0.5
order:
  model: none
tuning:
  metric: bleu
  optimizer: mert
