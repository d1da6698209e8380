"""The decoders, and the kernels that they share."""
