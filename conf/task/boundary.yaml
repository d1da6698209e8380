# the chunk boundary scorer, learnt from word alignments
name: boundary
