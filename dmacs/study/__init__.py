"""Experiment grids: running them, their statistics, and their reports."""
