"""`Draft`: the search's state, open to Python and to a user's numba function."""
