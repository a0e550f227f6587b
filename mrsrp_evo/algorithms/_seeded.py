"""The settings of every method that starts from a population."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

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
