# @package _global_
# tree-to-string: rules match fragments of the source's parse tree
model:
  name: tree
  family: tree
