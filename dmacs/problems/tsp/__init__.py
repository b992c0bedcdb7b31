"""The travelling salesman problem: metrics, candidates and local search."""
