"""The bundled instances, the suite, and the command that keeps their references."""

import csv
import functools
import importlib
import json
import re
import shutil
import sys
import zlib
from types import SimpleNamespace

import numpy as np
import pytest

import mrsrp_evo as mr
from mrsrp_evo.fronts._indicators import hypervolume
from mrsrp_evo.io import _bundled, save_instance
from mrsrp_evo.io._shapes import SHAPES
from tests import reference
from tests.cases import REFERENCE, ROOT, SAMPLES, case

sys.path.insert(0, str(ROOT / "benchmarks"))
shelves, command = importlib.import_module("_shelf"), importlib.import_module("references")
sys.path.remove(str(ROOT / "benchmarks"))

INDEX = {row["instance"]: row for row in csv.DictReader((ROOT / "problems" / "library.csv").read_text().splitlines())}
FROZEN = json.loads((SAMPLES / "suite-v1.json").read_text())
shelf_of = functools.cache(shelves.Shelf)


def test_the_suite_and_its_instances_never_change():
    assert {size: mr.suite(size) for size in FROZEN["suite"]} == FROZEN["suite"]
    assert mr.suite() == [name for names in FROZEN["suite"].values() for name in names]
    assert {name: shelf_of(name).instance.fingerprint for name in FROZEN["fingerprints"]} == FROZEN["fingerprints"]
    with pytest.raises(mr.InputError, match="Did you mean 'small'"):
        mr.suite("smal")


def test_the_suite_has_every_shape_and_enough_proofs_and_conflicts():
    assert {*SHAPES, *(f"scenario-{k:02}" for k in range(1, 11))} <= {name.split("-n")[0] for name in mr.suite()}
    assert all(
        shelves.stored(name, each)["proven"] for name in mr.suite("small") for each in shelves.objectives_of(name)
    )
    conflicts = [shelf_of(name).reference("processing_time") for name in mr.suite() if name.startswith("conflict")]
    assert [front.ideal[1] < 0.85 * front.nadir[1] for front in conflicts] == [True] * 4


def test_the_wheel_stays_under_5_mb():
    files = [path for path in (ROOT / "mrsrp_evo").rglob("*") if path.is_file() and "__pycache__" not in path.parts]
    # A zip file spends about 250 bytes on each entry.
    assert 1e6 < sum(len(zlib.compress(path.read_bytes())) + 250 for path in files) < 5e6


def test_the_indexes_list_every_instance():
    assert set(INDEX) == set(_bundled.catalogue()) == {path.stem for path in (_bundled.DATA / "instances").iterdir()}
    assert shelves.index() == (ROOT / "problems" / "library.csv").read_text()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", INDEX)
def test_the_stored_plans_give_the_shipped_values_on_the_published_scales(name):
    shelf = shelf_of(name)
    best, facts = mr.reference(shelf.instance, "weighted_completion"), _bundled.catalogue()[name]
    values, violation = reference.evaluate(best.plan.instance, best.plan.routes)
    assert violation == 0
    assert values[0] == pytest.approx(best.value) == pytest.approx(float(INDEX[name]["objective"]), abs=1e-4)
    assert 0 < best.lower_bound <= best.value <= REFERENCE.get(name, best.value) + 1e-4
    assert [int(facts["points"]), int(facts["vehicles"])] == [shelf.instance.n_points, shelf.instance.n_vehicles]
    assert [fault for objective in shelves.objectives_of(name) for fault in shelf.faults(objective)] == []


def test_every_small_reference_is_published_and_scores_1():
    for name in mr.suite("small"):
        for objective in shelves.objectives_of(name):
            known = shelf_of(name).reference(objective)
            assert shelves.published()[name, objective] == shelves.scale_of(known)
            assert known.score(known.values).hypervolume == 1


@pytest.mark.parametrize("name", [name for name, row in INDEX.items() if row["instance_command"]])
def test_the_generator_still_makes_the_frozen_instances(name):
    given = dict(re.findall(r"--(\w+) (\S+)", INDEX[name]["instance_command"].partition(" --out")[0]))
    arguments = {key: value if key == "kind" else int(value) for key, value in given.items()}
    assert mr.generate(**arguments) == shelf_of(name).instance


def test_a_reference_is_found_by_content_and_only_for_its_own_problem(melbourne):
    def travel_time(plan):
        return 0.0

    assert mr.reference(melbourne.replace(name="mine")) == mr.reference("melbourne")
    assert mr.reference(melbourne.with_data(due=[1] * 17)) is None
    assert mr.reference("melbourne-unpooled") is None
    for others in (["makespan"], [travel_time], ["flow_time", "travel_time"]):
        assert mr.reference(melbourne, ["weighted_completion", *others]) is None
    assert mr.reference(melbourne, "flow_time") is None
    with pytest.raises(mr.InputError, match="Did you mean"):
        mr.reference(melbourne, ["weighted_completion", "procesing_time"])


def test_ones_own_instance_comes_before_a_bundled_name_and_a_folder_of_results_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    own = case("paper-n2-v1")
    own.save("field-n60-v9")
    save_instance(own, "field-n12-v4/")
    (tmp_path / "field-n15-v5").mkdir()
    (tmp_path / "field-n15-v5" / "front.csv").touch()
    assert [mr.load(name).n_points for name in ("field-n60-v9", "field-n12-v4", "field-n15-v5")] == [2, 2, 15]


@pytest.mark.parametrize("name", ["field-n60", "feild-n60-v9", "field-n60-v8", "cases/field-n60-v9.json"])
def test_an_unknown_name_gets_suggestions(name):
    with pytest.raises(mr.InputError, match="'field-n60-v9'"):
        mr.load(name)


def test_thinning_loses_next_to_nothing():
    x = np.linspace(0, 1, 6000)
    front = np.column_stack([x, (1 - x) ** 4])
    kept = front[shelves._thinned(front)]
    assert len(kept) < 4000
    assert kept[[0, -1]].tolist() == [[0, 1], [1, 0]]
    assert hypervolume(kept) > (1 - 1e-4) * hypervolume(front)


def test_the_command_builds_takes_in_publishes_and_checks(tmp_path, monkeypatch, capsys):
    name, second = "conflict-n15-v4-s5", "processing_time"
    instance, best = case(name), shelf_of(name).tours(second)
    for folder in ("instances", "plans", "references", "fronts"):
        (tmp_path / folder).mkdir()
    shutil.copy(_bundled.instance_path(name), tmp_path / "instances")
    (tmp_path / "scales.csv").write_text("header\n")
    for module, key in ((_bundled, "DATA"), (shelves, "PROBLEMS"), (command, "PROBLEMS")):
        monkeypatch.setattr(module, key, tmp_path)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["references.py", name, *map(str, words)])
        return command.main()

    def front_of(rows):
        return mr.Front(["weighted_completion", second], [mr.Plan.from_tour(instance, tour) for tour in rows])

    def take(rows):
        front_of(rows).save(tmp_path / "f")
        run("--take", tmp_path / "f")
        return mr.reference(instance)

    take(best[5:8])
    assert take(best[5:10]).version == 2
    with monkeypatch.context() as patch:  # a run that finds the whole front, whatever the clock does
        patch.setattr(mr, "front", lambda *_, **__: SimpleNamespace(front=front_of(best)))
        assert not run("--fresh", "--only", second)
    run("--rescale")
    run("--publish")
    first = mr.reference(instance)
    assert (first.version, len(first), first.score(first.values).hypervolume) == (1, 5, 1)
    whole = take(best)
    run("--rescale")
    assert mr.reference(instance) == whole == take(best[:3])
    assert (whole.version, len(whole), shelves.scale_of(whole)) == (2, len(best), shelves.scale_of(first))
    assert mr.reference(instance, "weighted_completion").version == 2
    run("--run", "continued", "--seconds", 0.05, "--only", second)
    assert mr.reference(instance).metadata["methods"]["continued"]["runs"] == 1
    assert run()
    first.save(_bundled.reference_path(name, second))  # as if killed between the tours and the values
    assert not run()
    assert "do not give the shipped values" in capsys.readouterr().out
    run("--take")
    assert run()
