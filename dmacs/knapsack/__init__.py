"""The multidimensional 0/1 knapsack problem, on the protocol of `skeleton`."""
