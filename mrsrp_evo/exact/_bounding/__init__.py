"""Lower bounds: an instant one, and column generation with cuts and branching."""
