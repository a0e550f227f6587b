"""One run of any method: its budget, its best plans so far, and its result."""
