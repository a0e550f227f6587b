"""The paper's clustering method."""
