"""Example-based translation: fragments cut, at decoding time, from the training pairs that match."""
