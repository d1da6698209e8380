"""A second pass over k-best lists: neural models, and minimum Bayes risk selection."""
