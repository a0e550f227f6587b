"""How a study's fronts are to be scored, which decides nothing about its runs."""

from dataclasses import dataclass
from typing import Any

from mrsrp_evo._base.errors import InputError, unknown
from mrsrp_evo.fronts._reference import INDICATORS

CHOICES = {"indicator": INDICATORS, "scored": ("archive", "population")}


@dataclass(frozen=True)
class Scoring:
    """The archive holds all the non-dominated plans that a run met, and the population those that it ended with."""

    indicator: str = "hypervolume"
    scored: str = "archive"


def read_scoring(given: dict[str, Any], objectives: int, otherwise: Scoring | None = None) -> Scoring:
    chosen = {key: given[key] for key in CHOICES if given.get(key) is not None}
    for key, value in chosen.items():
        if not isinstance(value, str) or value not in CHOICES[key]:
            raise unknown("indicator" if key == "indicator" else "value of scored", value, CHOICES[key])
        if objectives == 1:
            raise InputError(f"{key} applies only to a study of several objectives")
    return Scoring(**vars(otherwise or Scoring()) | chosen)
