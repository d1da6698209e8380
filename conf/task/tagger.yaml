# the treebank's part-of-speech tagger and its accuracy
name: tagger
