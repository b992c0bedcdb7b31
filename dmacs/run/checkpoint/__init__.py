"""Checkpoints. docs/checkpoints.md describes the file format."""
