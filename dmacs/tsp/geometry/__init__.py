"""Distances: metrics, the k-d tree, the search's numbering, neighbour lists."""
