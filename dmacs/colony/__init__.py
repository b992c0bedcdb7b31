"""Inside a colony: the pheromone row block, constructions and update rules."""
