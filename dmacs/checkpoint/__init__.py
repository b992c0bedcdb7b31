"""A run's state to and from HDF5. docs/checkpoints.md describes the file format."""
