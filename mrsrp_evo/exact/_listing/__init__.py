"""Going through all the plans that a pool of routes can make, with no linear programme."""
