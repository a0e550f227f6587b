"""Reading and writing instances, plans and fronts."""

from mrsrp_evo.io._exports import save_plan
from mrsrp_evo.io._load import load, save_instance
from mrsrp_evo.io._plans import load_front, load_plan
from mrsrp_evo.io._references import load_reference

__all__ = ["load", "load_front", "load_plan", "load_reference", "save_instance", "save_plan"]
