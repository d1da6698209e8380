# @package _global_
# aligned chunk sequences first, fragments where there are none
model:
  name: chunk_ebmt
  family: ebmt
ebmt:
  chunks: true
# chunks of about the length of those in the paper
induced:
  threshold: 0.5
