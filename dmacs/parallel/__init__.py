"""Ranks, launchers and compiled code. Nothing outside this package imports mpi4py."""
