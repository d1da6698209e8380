"""Every setting, and the way from what a user chose to a checked configuration."""
