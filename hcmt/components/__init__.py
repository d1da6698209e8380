"""The models that a system is made of, each with its own estimation. None knows of a decoder."""
