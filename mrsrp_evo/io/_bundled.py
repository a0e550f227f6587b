"""The instances that ship with the package, and which of them form the suite."""

import csv
import functools
from pathlib import Path

from mrsrp_evo._base.errors import unknown

DATA = Path(__file__).parent / "data"
SIZES = ("small", "medium", "large")
# These names came first, and win over a file of the same name.
MELBOURNE = ("melbourne", "melbourne-unpooled")


@functools.cache
def catalogue() -> dict[str, dict[str, str]]:
    """By name: the `size` in the suite, if any, `points`, `vehicles`, `centres` and `fingerprint`."""
    rows = csv.DictReader((DATA / "catalogue.csv").read_text("utf-8").splitlines())
    return {row.pop("name"): row for row in rows}


def instance_path(name: str) -> Path:
    return DATA / "instances" / f"{name}.json"


def plan_path(name: str) -> Path:
    return DATA / "plans" / f"{name}.json"


def reference_path(name: str, second_objective: str) -> Path:
    return DATA / "references" / f"{name}.{second_objective}.json"


def suite(size: str | None = None) -> list[str]:
    """The names of the benchmark suite's instances, for `load`.

    Parameters
    ----------
    size
        "small", "medium" or "large". By default all, in that order.

    Examples
    --------
    >>> "melbourne" in suite("small")
    True
    """
    if size is not None and size not in list(SIZES):
        raise unknown("size of the suite", size, SIZES)
    return [name for name, row in catalogue().items() if row["size"] and size in (None, row["size"])]
