"""The MILP: its two formulations, and solving and writing them."""
