"""hcmt: chunk-aware statistical machine translation."""
