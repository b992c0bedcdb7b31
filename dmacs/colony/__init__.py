"""What every colony shares: its state, the pheromone row block, update rules."""
