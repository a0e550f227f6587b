"""The default solver: a population around the local search, for one objective or a front."""
