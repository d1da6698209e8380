# the chunker, with precision, recall and F1 for each chunk type
name: chunker
