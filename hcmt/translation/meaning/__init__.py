"""What a translation must not lose: negations, and words that the corpus nearly always translates."""
