"""The compiled part of the search: its state, and the changes that it prices and makes."""
