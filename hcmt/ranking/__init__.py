"""Judging and ordering translations: metrics, the tuning of weights, and the second pass."""
