# no treebank: chunks are learnt from word alignments, in any language
name: induced
