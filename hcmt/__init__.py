"""hcmt: chunk-aware statistical machine translation."""

__version__ = "0.1.0"
