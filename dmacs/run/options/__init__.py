"""A run's options: their table, their values, and the combinations that are refused."""
