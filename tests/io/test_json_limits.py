"""JSON is measured before it is parsed."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mrsrp_evo as mr
from mrsrp_evo.exact import load_bound
from mrsrp_evo.io import _json_limits as limits
from mrsrp_evo.io import load_front, load_plan
from mrsrp_evo.studies import load_runs
from mrsrp_evo.studies._store.folder import read_outcome

MANY = 5000
BOMBS = {
    "numbers": [0.5] * MANY,
    "rows": [[0.5] * 50] * 100,
    "texts": ["ab"] * MANY,
    "keys": dict.fromkeys(map(str, range(MANY))),
    "objects": [{"a": None}] * MANY,
}
TEXTS = st.text('[]{},:"\\é', max_size=4)
VALUES = st.recursive(st.integers() | TEXTS, lambda v: st.lists(v, max_size=4) | st.dictionaries(TEXTS, v, max_size=4))


@pytest.fixture
def tight(monkeypatch):
    monkeypatch.setattr(limits, "MAX_VALUES", 1000)
    monkeypatch.setattr(limits, "MOST_PLANS", 10)


def inside(value):
    """An empty list or object counts as one."""
    if not isinstance(value, list | dict):
        return 0
    return max(1, len(value)) + sum(map(inside, value.values() if isinstance(value, dict) else value))


@settings(max_examples=40)
@given(st.lists(VALUES, min_size=1), VALUES, st.integers(30, 90))
def test_values_are_counted_wherever_the_text_is_cut(points, other, stretch):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "MAX_TEXT", stretch)
        outline = limits._outline(json.dumps(document := {"other": other, "points": points}))
    assert (outline.values.total(), outline.entries["points"]) == (inside(document), len(points))


@pytest.mark.parametrize("shape", BOMBS)
@pytest.mark.usefixtures("tight")
def test_no_reader_parses_what_is_over_its_limit(tmp_path, sample, monkeypatch, shape):
    path, bomb = tmp_path / "study.json", BOMBS[shape]
    readers = [
        mr.load,
        load_bound,
        lambda path: load_plan(path, sample),
        lambda path: load_front(path, sample),
        lambda path: load_runs(path.parent),
        lambda path: mr.solve(sample, "ga-pymoo", generations=1, population=4, checkpoint=path),
    ]
    monkeypatch.setattr("mrsrp_evo.io._json.json", None)
    for document in ({"vehicles": bomb}, {"plans": bomb}, {"points": [{}], "travel": {"a": {"matrix": bomb}}}, bomb):
        path.write_text(json.dumps(document if document is not bomb else [bomb]))
        for read in readers:
            with pytest.raises(mr.InputError, match=r"study\.json: .*over the limit"):
                read(path)
    path.write_text(json.dumps({"format": "mrsrp-run", "version": 1, "details": bomb}))
    assert read_outcome(path, "mrsrp-run") is None


@pytest.mark.usefixtures("tight")
def test_an_instance_makes_room_for_its_travel_times_and_plans(tmp_path):
    instance = mr.Instance.from_arrays(severity=[1] * 150, travel=1 - np.eye(151), vehicle_centre=[0])
    instance.save(tmp_path / "case.json")
    assert mr.load(tmp_path / "case.json") == instance
    plans = [mr.Plan(instance, [np.roll(range(150), k)]) for k in range(10)]
    mr.Front(["makespan", "flow_time"], plans).save(tmp_path / "front.json")
    assert len(load_front(tmp_path / "front.json", instance)) == 10


@pytest.mark.usefixtures("tight")
def test_a_services_file_is_held_to_the_size_of_its_instance(tmp_path, sample):
    (tmp_path / "case.json").write_text(json.dumps(sample.to_dict() | {"travel": {"air": {"matrix": "osrm.json"}}}))
    (tmp_path / "osrm.json").write_text(json.dumps({"durations": BOMBS["rows"]}))
    with pytest.raises(mr.InputError, match=r"osrm\.json: it holds 5,101 values, most of them under 'durations'"):
        mr.load(tmp_path / "case.json")


def test_an_endless_text_is_refused(tmp_path):
    (tmp_path / "case.json").write_text('{\n"name": "' + "a" * limits.MAX_TEXT + '"}')
    with pytest.raises(mr.InputError, match="line 2: a text is unclosed, or over the limit"):
        mr.load(tmp_path / "case.json")
