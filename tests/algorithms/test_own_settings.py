"""A setting reaches a user's method as what its annotation says."""

import enum
import functools
import warnings
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal, Optional, Union

import pydantic
import pytest

import mrsrp_evo as mr
from mrsrp_evo.algorithms._own.settings import settings_for
from mrsrp_evo.studies import load_runs, run_study


class Mode(enum.Enum):
    FAST = "quick"
    SLOW = 2


def parsed(annotation, given, default=None):
    def method(run, it=default): ...

    if annotation is not ...:
        method.__annotations__["it"] = annotation
    return settings_for(functools.partial(method)).parse({"it": given})


SPELLINGS = [
    *((kind, "20", 20) for kind in (int, int | None, Optional[int], Union[None, int], int | str, Literal[10, 20])),  # noqa: UP007, UP045
    *((kind, "20", 20) for kind in ("int", "Optional[int]", "None|int", Optional["int"], Annotated[int, "size"])),
    ("Union[float, None]", "20", 20.0),
    (float, "inf", float("inf")),
    (int | None, "none", None),
    (Path | None, "None", None),
    (int | Literal["auto"], "auto", "auto"),
    (bool | None, "false", False),
    (bool, "1", True),
    (Literal[True, "auto"], "true", True),
    *((kind, "20", "20") for kind in (str, str | None, Any, ..., Literal["20"])),
    (str | None, "none", "none"),
    (Path, "a,b.csv", Path("a,b.csv")),
    (Path, "2024", Path("2024")),
    (Decimal, "0.1", Decimal("0.1")),
    *((Mode, given, Mode.FAST) for given in ("quick", "FAST")),
    *(("Mode | None", given, Mode.SLOW) for given in ("2", 2, "SLOW")),
    *((tuple[int, float], given, (1, 2.0)) for given in ("1,2", "(1, 2)", "[1, 2]", [1, 2])),
    (list[int], "3", [3]),
    (list[int], "", []),
    (list[str], "a,1", ["a", "1"]),
    (Sequence[str], "a", ["a"]),
    (Iterable[int], "[1,2]", [1, 2]),
    (list, "a,1", ["a", 1]),
    *((list[Mode], given, [Mode.FAST, Mode.SLOW]) for given in ("FAST,2", ["FAST", 2])),
    (dict[str, float], '{"a": 1}', {"a": 1.0}),
    (int, 2.5, 2.5),
]


@pytest.mark.parametrize(("annotation", "given", "expected"), SPELLINGS, ids=str)
def test_every_spelling_of_an_annotation(annotation, given, expected):
    assert repr(dict(parsed(annotation, given))["it"]) == repr(expected)


@pytest.mark.parametrize(
    ("default", "given", "expected"),
    [(1, "0.5", 0.5), (0.5, "1", 1.0), (True, "no", False), ((1, 2), "3,4", (3, 4)), (Mode.FAST, "SLOW", Mode.SLOW)],
)
def test_a_default_stands_in_for_an_annotation(default, given, expected):
    assert repr(dict(parsed(..., given, default))["it"]) == repr(expected)


@pytest.mark.parametrize(
    ("annotation", "given"),
    [
        (int | None, "many"),
        (int, "2.5"),
        (int, "true"),
        (bool, "maybe"),
        (Literal["a", "b"], "c"),
        (Literal[1, 2], 3),
        (Mode, "idle"),
        (tuple[int, int], "1,2,3"),
        (Annotated[int, pydantic.Field(gt=0)], "0"),
    ],
)
def test_a_setting_that_cannot_fit_is_refused(annotation, given):
    with pytest.raises(mr.InputError, match="setting 'it'"):
        parsed(annotation, given)


@pytest.mark.parametrize("annotation", ["Unknown", Callable[[], int]])
def test_text_that_must_stay_text_gets_a_warning(annotation):
    with pytest.warns(mr.InputWarning, match="stays text"):
        assert dict(parsed(annotation, "x"))["it"] == "x"


def test_a_callers_object_is_passed_itself():
    seen = []
    with warnings.catch_warnings(action="error"):
        assert all(dict(parsed(kind, seen))["it"] is seen for kind in (list, list[int] | None, "Unknown", ...))


@pytest.mark.parametrize(
    ("annotation", "values"),
    [(Path, "ab"), (Decimal, "12"), (..., Mode), (..., [Path("a"), Path("b")]), (..., [{1}, {2}])],
)
def test_different_settings_identify_different_runs(annotation, values):
    first, second = (parsed(annotation, value).identity() for value in values)
    assert first != second


STUDY = """
instances = ["melbourne"]
seeds = 1
evaluations = 9
[[algorithms]]
method = "mine.py:method"
shape = [2, 3]
grid.mode = ["ONE", 2]
"""
METHOD = """
from __future__ import annotations
import enum

class Mode(enum.Enum):
    ONE, TWO = 1, 2

def method(run, mode: Mode, shape: tuple[int, int] | None = None):
    run.evaluate([range(run.instance.tour_length)] * mode.value)
    run.details["got"] = f"{mode} {shape}"
"""


def test_a_study_converts_settings_and_records_plain_evaluations(tmp_path):
    (tmp_path / "mine.py").write_text(METHOD)
    (tmp_path / "study.toml").write_text(STUDY)
    run_study(tmp_path / "study.toml", tmp_path / "out", workers=1)
    runs = load_runs(tmp_path / "out")
    assert [run.details["got"] for run in runs] == ["Mode.ONE (2, 3)", "Mode.TWO (2, 3)"]
    assert [record["plain_evaluations"] for record in runs.records()] == [1, 2]
