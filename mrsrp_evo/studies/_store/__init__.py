"""A study's folder: writing runs to it, and reading them back."""
