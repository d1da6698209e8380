"""Training: `plans` names each family's stages, `stages` builds them, and `records` saves a run.

The library is imported where a stage is built, so that a run with nothing to build starts quickly.
"""
