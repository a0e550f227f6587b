"""Writing the MILP for another solver."""

from pathlib import Path

from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.files import PathLike, check_writable, replacing
from mrsrp_evo.exact._milp.size import chosen_formulation
from mrsrp_evo.model import Instance
from mrsrp_evo.model._instance import check_instance


def write_model(instance: Instance, path: PathLike) -> None:
    """Write the MILP's arc formulation, whose optimum is the least weighted completion.

    Parameters
    ----------
    path
        Its suffix, `.lp` or `.mps`, chooses the format. In the file, `first_v_j` says that vehicle v starts
        with point j, and `next_v_i_j` that it goes from point i to point j; all count from 0.
    """
    check_instance(instance)
    suffix = Path(path).suffix.lower()
    if suffix not in (".lp", ".mps"):
        raise InputError(f"{path}: a model file must end in .lp or .mps")
    chosen_formulation(instance, "arcs")
    check_writable(path)
    from mrsrp_evo.exact._milp.arc_model import ArcModel

    problem = ArcModel(instance.arrays, 1.0, lambda: None).problem
    with replacing(path) as scratch:
        (problem.writeLP if suffix == ".lp" else problem.writeMPS)(str(scratch))
