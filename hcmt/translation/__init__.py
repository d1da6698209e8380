"""A line's way through an open system: prepare, search, rescore, restore."""
