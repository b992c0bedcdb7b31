"""Ants that build whole tours: lockstep, run-ahead and replicated."""
