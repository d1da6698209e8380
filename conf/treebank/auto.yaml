# the corpus's own treebank where it has one, else induced
name: auto
