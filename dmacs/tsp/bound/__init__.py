"""Held and Karp's bound: 1-trees, the ascent, α-nearness."""
