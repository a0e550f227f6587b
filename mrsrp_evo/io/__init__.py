"""Reading and writing instances, plans and fronts."""

from mrsrp_evo.io._load import load

__all__ = ["load"]
