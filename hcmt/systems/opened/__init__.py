"""Finding a system in a model folder, opening it, and translating with it."""
