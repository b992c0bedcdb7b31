"""A run: its settings, stop rules, main loop and result."""
