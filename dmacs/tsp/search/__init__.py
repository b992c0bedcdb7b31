"""Local search: the tour structure, 2-opt and 3-opt, Lin–Kernighan, partition crossover."""
