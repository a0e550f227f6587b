"""Chromosome to plan and back. Users reach these through `MRSRPProblem.decode` and `encode`."""
