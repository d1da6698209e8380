# the phrase boundary classifier, learnt from word alignments
name: pbc
