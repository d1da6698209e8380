"""Formats of running text."""
