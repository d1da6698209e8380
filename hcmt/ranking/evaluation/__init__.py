"""Scoring translations: corpus metrics, their sufficient statistics, and significance tests."""
