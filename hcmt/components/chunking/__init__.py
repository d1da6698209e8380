"""From treebanks or word alignments to chunks and phrase boundaries."""
