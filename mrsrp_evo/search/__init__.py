"""The compiled local search. `Draft` opens its state to your own code."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mrsrp_evo.search._draft.draft import Draft
    from mrsrp_evo.search._draft.operations import Insertions

__all__ = ["Draft", "Insertions"]


def __getattr__(name: str) -> Any:
    # On demand, since the solver itself needs neither.
    if name in __all__:
        return getattr(importlib.import_module("mrsrp_evo.search._draft.draft"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
