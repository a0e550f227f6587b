"""How a method is seeded: its first plans, and the global generators that other people's code draws on."""

import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from pydantic import field_validator

from mrsrp_evo.heuristics._seeding import seeded_share
from mrsrp_evo.model import Plan
from mrsrp_evo.runs._settings import Settings


class SeededSettings(Settings):
    seeding: str | float = "heuristics"
    plans: Sequence[Plan] = ()

    @field_validator("seeding", mode="before")
    @classmethod
    def _known_seeding(cls, value: Any) -> str | float:
        with suppress(ValueError):
            value = float(value) if isinstance(value, str) else value
        share = seeded_share(value)
        return value if isinstance(value, str) else share


@contextmanager
def borrowed_generators(seed: int) -> Iterator[None]:
    """DEAP and many scripts draw on the global generators, which the caller gets back as they were."""
    pythons, numpys = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(pythons)
        np.random.set_state(numpys)  # noqa: NPY002
