"""Focused ants, which rework regions of the one best tour."""
