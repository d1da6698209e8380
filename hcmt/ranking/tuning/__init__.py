"""Choosing feature weights that maximise BLEU on a development set."""
