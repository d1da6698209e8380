"""Translation systems: each proposes rules for source spans to one of the decoders."""
