"""The compiled local search: moves, ruin and recreate, annealing and repair."""
