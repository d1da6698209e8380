# @package _global_
# the CoNLL-2000 chunking task, scored with its own part-of-speech tags
treebank:
  name: conll2000
chunker:
  tags: given
