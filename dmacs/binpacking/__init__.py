"""One-dimensional bin packing, on the protocol of `skeleton`."""
