"""TSPLIB, tables of points, matrices, solutions and maps."""
