"""A researcher's own function as a method of `solve` and `front`."""
