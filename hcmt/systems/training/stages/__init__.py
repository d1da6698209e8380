"""A recipe for each stage: it takes a `Run`, and declares what the stage is built from and how."""
