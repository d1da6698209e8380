"""A line's way through an assembled system: recall or prepare, search, rescore, restore, explain."""
