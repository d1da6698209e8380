"""Where a source sentence holds together, learnt from word alignments alone."""
