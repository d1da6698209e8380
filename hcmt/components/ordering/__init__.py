"""Word order: a classifier of which source words change places in the translation."""
