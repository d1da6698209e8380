"""A recipe for each stage: it takes a `Run` and declares the stage. Beside it stands what opens its result.

The library is imported where a stage is built, so that a run with nothing to build starts quickly.
Only tuning takes the run's seed: all seeds share every other stage.
"""

SHARED_SEED = 1
