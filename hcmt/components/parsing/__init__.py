"""Constituency trees of source sentences: read from files, or found by a cascade of chunkers."""
