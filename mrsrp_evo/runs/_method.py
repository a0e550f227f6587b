"""How a method describes itself."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from mrsrp_evo.model import Instance
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._run import ActiveRun
from mrsrp_evo.runs._settings import Settings


@dataclass(frozen=True)
class Method:
    """`budget` gives the limits used when the caller sets none.

    `check` raises InputError, quickly, when the method cannot take this instance, objectives or settings.
    `kernels` names the groups of `_base/precompiling.py` that nearly every run of it needs.
    """

    search: Callable[[ActiveRun, Any], object]
    settings: type[Settings] = Settings
    budget: Callable[[Instance], Budget] = field(default=lambda _: Budget())
    check: Callable[[Instance, Objectives, Any], None] | None = None
    any_objective: bool = False
    resumable: bool = False
    kernels: tuple[str, ...] = ()
    draws_globally: bool = False  # on Python's or numpy's own generator
