"""Whole systems: their settings, how each family is trained and assembled, and an opened model."""
