"""What the benchmark scripts share."""

import sys
import time
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

ROOT = Path(__file__).parents[1]
# For the plain evaluator and the cases, which live with the tests.
sys.path.insert(0, str(ROOT))


def processor_time() -> AbstractContextManager[object]:
    """Within this, budgets hold in processor time, however busy the machine is."""
    return mock.patch("mrsrp_evo.runs._budget.time", SimpleNamespace(perf_counter=time.process_time))


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*names: str) -> None:
    print()
    print_row(names)
    print("|" + "---|" * len(names))
