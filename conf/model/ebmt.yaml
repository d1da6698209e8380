# @package _global_
# fragments cut from matching training pairs at decoding time
model:
  name: ebmt
  family: ebmt
