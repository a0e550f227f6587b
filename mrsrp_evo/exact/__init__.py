"""Ground truth: a proven lower bound for any instance, and the MILP as a file.

The methods `exact` and `clustering` run through `mrsrp_evo.solve`.
"""

from mrsrp_evo.exact._bounding.bound import Bound, bound, load_bound
from mrsrp_evo.exact._milp.export import write_model

__all__ = ["Bound", "bound", "load_bound", "write_model"]
