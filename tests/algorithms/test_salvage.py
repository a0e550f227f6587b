"""What a run had found can be had, whatever ended it."""

import errno
import itertools
import json
import os
import threading

import pytest

import mrsrp_evo as mr
from mrsrp_evo.algorithms import _checkpoint
from mrsrp_evo.exact import bound
from tests.algorithms.test_checkpoint import outcome
from tests.algorithms.test_own_methods import sampling
from tests.cases import REFERENCE, case

ENDLESS = {"evaluations": 10**12}
RESUMABLE = [
    (mr.solve, "memetic", {"evaluations": 8000}),
    (mr.front, "memetic", {"evaluations": 4000}),
    (mr.solve, "ga-deap", {"evaluations": 100, "population": 10}),
    (mr.front, "nsga2-pymoo", {"evaluations": 100, "population": 10}),
]


def after(calls, error, value=False):
    """A function that gives `value` so many times, and raises from then on."""
    count = itertools.count()

    def function(*_):
        if next(count) >= calls:
            raise error
        return value

    return function


def found(result):
    return set(result.front) if hasattr(result, "front") else result.plan


@pytest.fixture
def instance():
    return case("field-n15-v5")


@pytest.mark.parametrize(
    ("search", "method"),
    [(mr.solve, name) for name in ("memetic", "ga-pymoo", "monte-carlo", "exact", sampling)]
    + [(mr.front, name) for name in ("memetic", "nsga2-deap")],
)
@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError, MemoryError])
def test_the_best_so_far_outlives_what_ends_the_run(search, method, error, instance):
    heard, fail = [], after(1, error)
    request = {"evaluations": 10_000, "callback": lambda progress: (heard.append(progress), fail())}
    request |= {"population": 10, "seeding": "none"} if method in ("ga-pymoo", "nsga2-deap") else {}
    if error is MemoryError:
        result = search(instance, method, **request)
        assert "not enough memory" in " ".join(result.notes)
    else:
        with pytest.raises(error if error is KeyboardInterrupt else mr.InputError) as raised:
            search(instance, method, **request)
        result = raised.value.result
        assert "sys.last_value.result" in raised.value.__notes__[0]
        assert str(raised.value).count("callback failed") <= 1
    assert (len(heard), result.interrupted) == (2, True)
    assert result.history[-1].objective == heard[-1].objective
    assert search is mr.front or result.plan == heard[-1].plan


def test_before_the_first_plan_there_is_no_result(instance):
    with pytest.raises(KeyboardInterrupt) as raised:
        mr.solve(instance, lambda run: after(0, KeyboardInterrupt)())
    assert (raised.value.result, raised.value.__notes__) == (None, [])


@pytest.mark.parametrize("use", ["objective", "at_most"])
def test_a_function_that_keeps_failing_is_not_needed_for_the_result(use, instance):
    function = after(50, ValueError, 1.0)
    with pytest.raises(mr.InputError, match="ValueError") as raised:
        mr.solve(instance, "ga-deap", population=10, **{use: function if use == "objective" else {function: 2}})
    assert raised.value.result.feasible
    assert raised.value.result.details["operators"][0]["uses"] > 0


def test_ctrl_c_does_not_wait_for_the_other_workers(instance):
    asked, fail = [], after(3, KeyboardInterrupt)

    def stop():
        asked.append(threading.current_thread() is threading.main_thread())
        return asked[-1] and fail()

    with pytest.raises(KeyboardInterrupt):
        mr.solve(instance, workers=2, stop=stop, **ENDLESS)
    assert asked[::-1].index(True) < 10


def test_a_bound_outlives_ctrl_c_and_a_lack_of_memory(melbourne):
    with pytest.raises(KeyboardInterrupt) as raised:
        bound(melbourne, stop=after(3, KeyboardInterrupt))
    with pytest.warns(mr.InputWarning, match="not enough memory"):
        short = bound(melbourne, stop=after(3, MemoryError))
    for proven in (raised.value.result, short):
        assert proven.interrupted
        assert 0 < proven.lower_bound < REFERENCE["melbourne"]


@pytest.mark.parametrize(("search", "method", "request_"), RESUMABLE)
@pytest.mark.parametrize("share", [0.03, 0.6])
def test_after_ctrl_c_the_checkpoint_has_all_and_leads_to_the_same_end(
    search, method, request_, share, instance, tmp_path
):
    calls = itertools.count()
    unbroken = search(instance, method, stop=lambda: next(calls) < 0, **request_)
    request = request_ | {"checkpoint": tmp_path / "run.json"}
    with pytest.raises(KeyboardInterrupt) as raised:
        search(instance, method, stop=after(3 + int(share * next(calls)), KeyboardInterrupt), **request)
    if (saved := raised.value.result) is not None:
        at_once = search(instance, method, stop=lambda: True, **request)
        assert (found(at_once), at_once.history) == (found(saved), saved.history)
    assert outcome(search(instance, method, **request)) == outcome(unbroken)


@pytest.mark.parametrize("method", ["memetic", "ga-pymoo"])
def test_a_plan_from_an_unfinished_generation_survives_a_spent_budget(method, tmp_path):
    instance = mr.generate(points=15, vehicles=2, kind="paper")
    request = {"seeding": "none", "checkpoint": tmp_path / "run.json"} | (
        {} if method == "memetic" else {"population": 10}
    )
    target = mr.solve(instance, method, generations=4, **request | {"checkpoint": None}).objective
    saved = mr.solve(instance, method, generations=99, target=target, **request)
    for _ in range(2):
        assert mr.solve(instance, method, generations=1, **request).objective == target == saved.objective


def test_a_front_beyond_the_usual_size_is_resumed_whole(instance, tmp_path, monkeypatch):
    monkeypatch.setattr("mrsrp_evo.fronts._archive.Archive.__init__.__defaults__", (3,))
    request = {"generations": 12, "archive_size": 50, "checkpoint": tmp_path / "run.json"}
    saved = mr.front(instance, **request)
    assert len(saved.front) > 3
    assert found(mr.front(instance, **request)) == found(saved)


@pytest.mark.parametrize("failing", [range(1), range(2, 4), range(3, 99)])
def test_a_failed_checkpoint_warns_and_the_run_goes_on(failing, instance, tmp_path, monkeypatch):
    writes, path, request = itertools.count(), tmp_path / "run.json", {"generations": 6, "population": 10}

    def fsync(_):
        if next(writes) in failing:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    monkeypatch.setattr(_checkpoint, "SECONDS_BETWEEN_WRITES", 0)
    with pytest.warns(mr.InputWarning, match=r"run\.json: the checkpoint was not .*No space") as caught:
        result = mr.solve(instance, "ga-deap", checkpoint=path, **request)
    assert len(caught) == 1 + (6 in failing)
    assert outcome(result) == outcome(mr.solve(instance, "ga-deap", **request))
    assert json.loads(path.read_text())["generations"] == (3 if 6 in failing else 6)
