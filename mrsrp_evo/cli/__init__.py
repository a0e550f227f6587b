"""The command line."""

from mrsrp_evo.cli._app import main

__all__ = ["main"]
