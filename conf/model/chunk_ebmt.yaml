# @package _global_
# ebmt's fragments, and aligned chunk sequences beside them
model:
  name: chunk_ebmt
  family: ebmt
ebmt:
  chunks: true
# chunks of about the length of those in the paper
induced:
  threshold: 0.5
