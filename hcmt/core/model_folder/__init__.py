"""The model folder: stages, records, locks and versions. It knows nothing of translation."""
