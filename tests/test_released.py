"""What was released keeps working: the interface may grow, and may never shrink or change."""

import gzip
import json
import pickle

import pytest

import mrsrp_evo as mr
from mrsrp_evo.problems import operator_statistics
from tests.cases import SAMPLES
from tests.interface import REQUIRED, interface

RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(SAMPLES.glob("interface-v*.json"))}
each_release = pytest.mark.parametrize("released", RELEASES.values(), ids=RELEASES)


def each(section):
    entries = {
        f"{release} {key}": (key, then) for release, all_of in RELEASES.items() for key, then in all_of[section].items()
    }
    return pytest.mark.parametrize(("name", "then"), entries.values(), ids=entries)


@pytest.fixture(scope="module")
def today():
    return json.loads(json.dumps(interface()))


def breaks(then, now):
    """The ways in which a call that suited the parameters `then` could fail on those of `now`."""
    positional = [[p for p in listed if p[1].startswith("POSITIONAL")] for listed in (then, now)]
    found = ["the positional parameters changed"] * (positional[1][: len(positional[0])] != positional[0])
    found += [f"{p[0]} is gone or changed" for p in then if p not in now]
    added = [p for p in now if p not in then and not p[1].startswith("VAR")]
    return found + [f"{p[0]} is new and required" for p in added if p[2] == REQUIRED]


def test_the_comparison_tells_growth_from_a_break():
    a, b, c = ([name, "POSITIONAL_OR_KEYWORD", default] for name, default in [("a", REQUIRED), ("b", "1"), ("c", "2")])
    assert not breaks([a, b], [a, b, c])
    assert all(breaks([a, b], now) for now in ([a], [a, c, b], [a, [*b[:2], "3"]], [a, b, [*c[:2], REQUIRED]]))


@each("names")
def test_a_released_name_takes_the_same_calls(name, then, today):
    now = today["names"][name]
    assert now.get("value") == then.get("value")
    assert breaks(then.get("parameters", []), now.get("parameters", [])) == []
    for member, described in then.get("members", {}).items():
        assert breaks(described.get("parameters", []), now["members"][member].get("parameters", [])) == [], member


@each("commands")
def test_a_released_command_takes_the_same_flags(name, then, today):
    now = today["commands"][name]
    assert now["arguments"] == then["arguments"]
    assert {flag: now["flags"].get(flag) for flag in then["flags"]} == then["flags"]
    assert [f for f, flag in now["flags"].items() if flag["default"] == REQUIRED and f not in then["flags"]] == []


@each("methods")
def test_a_released_method_keeps_its_settings_and_their_defaults(name, then, today):
    assert then.items() <= today["methods"][name].items()


@each_release
def test_released_operators_fit_the_same_encodings(released, today):
    assert set(released["encodings"]) <= set(today["encodings"])
    assert [
        name for name, fits in released["operators"].items() if not set(fits) <= set(today["operators"][name])
    ] == []


@each_release
def test_shipped_instances_keep_their_fingerprints(released, today):
    """Stored bounds, checkpoints and studies refer to an instance by its fingerprint."""
    assert released["fingerprints"].items() <= today["fingerprints"].items()


@each_release
def test_released_names_stay_in_their_modules(released, today):
    """Users' pickles, and the digests of their functions in studies, know a function or a class by its module."""
    assert released.get("homes", {}).items() <= today["homes"].items()


def unpickled(name):
    return pickle.loads(gzip.decompress((SAMPLES / "pickles-v1" / f"{name}.pickle.gz").read_bytes()))


def test_pickled_results_keep_their_plans():
    result, over = unpickled("result"), unpickled("ceiled")
    assert result.plan.schedule == mr.Plan(result.plan.instance, result.plan.routes).schedule
    assert (result.plan.objective, result.plan.ceilings) == (result.objective, ())
    assert [broken.resource for broken in over.plan.violations] == ["makespan"]
    front = unpickled("front").front
    assert front.values[:, 0].tolist() == [plan.objective for plan in front]


@pytest.mark.parametrize("name", ["adaptive", "split"])
def test_a_pickled_pymoo_algorithm_goes_on_with_its_tallies(name):
    algorithm = unpickled(name)
    before = sum(each.uses for each in operator_statistics(algorithm))
    algorithm.run()
    assert 0 < before < sum(each.uses for each in operator_statistics(algorithm))


def test_a_pickled_memetic_and_a_pickled_toolbox_go_on():
    assert unpickled("memetic").run().F[0] == pytest.approx(1413.197079)
    toolbox, population = unpickled("deap")
    (child,) = toolbox.mutate(toolbox.mate(*population[:2])[0])
    assert toolbox.evaluate(child)[0] >= 1413.197
