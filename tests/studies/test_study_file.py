"""Reading a study: what it expands to, what identifies a run, and what is refused before any run."""

import copy
import json
import threading

import pytest

import mrsrp_evo as mr
from mrsrp_evo._base.identity import PluginFinder
from mrsrp_evo.studies import run_study
from mrsrp_evo.studies._spec.plugins import usable
from mrsrp_evo.studies._spec.study import read_study
from tests.cases import ROOT, case

SMALLEST = {"instances": ["melbourne"], "algorithms": [{"method": "monte-carlo"}]}


def keys(study):
    return [cell.key for cell in read_study(study).cells]


def with_algorithm(**table):
    return SMALLEST | {"algorithms": [table]}


def test_a_grid_is_the_product_less_what_is_skipped():
    grid = {"encoding": ["delimited", "keys"], "mutation": ["swap", ["swap", "inversion"]]}
    study = with_algorithm(name="GA {encoding}", method="ga-deap", adaptive=True, grid=grid)
    study["algorithms"][0]["skip"] = [{"encoding": "keys", "mutation": ["swap", "inversion"]}]
    given = copy.deepcopy(study)
    algorithms = read_study(study).algorithms
    assert [algorithm.name for algorithm in algorithms] == [
        "GA delimited (swap)",
        "GA delimited (swap+inversion)",
        "GA keys (swap)",
    ]
    assert algorithms[1].settings == {
        "adaptive": True,
        "encoding": "delimited",
        "mutation": grid["mutation"][1],
    }
    assert study == given


def test_an_algorithms_own_budget_replaces_the_studys():
    algorithms = [{"method": "2-node"}, {"method": "3-node", "seconds": 2}]
    cells = read_study(SMALLEST | {"evaluations": 50, "algorithms": algorithms}).cells
    assert [cell.request["budget"] for cell in cells] == [{"evaluations": 50}, {"seconds": 2}]


def test_instances_come_from_files_beside_the_study_and_from_the_generator(tmp_path):
    (tmp_path / "tiny.vrp").write_text(
        "NAME : tiny\nTYPE : CVRP\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : 9\n"
        "NODE_COORD_SECTION\n1 0 0\n2 1 1\n3 4 5\nDEMAND_SECTION\n1 0\n2 1\n3 1\nDEPOT_SECTION\n1\n-1\nEOF\n"
    )
    instance = case("paper-n2-v1")
    instance.save(tmp_path / "own.json")
    mr.Plan(instance, [[0, 1]], {"lower_bound": 500}).save(tmp_path / "plan.json")
    text = """
        instances = [
            {file = "tiny.vrp", vehicles = 2, rounding = "floor", best_known = 7, name = "Zürich"},
            {file = "own.json", plan = "plan.json"},
            {scenario = 2, seeds = [4, 9]},
        ]
        algorithms = ["greedy"]
    """
    (tmp_path / "study.toml").write_text(text, "utf-16")
    tiny, own, fourth, ninth = read_study(tmp_path / "study.toml").cases
    assert (tiny.name, tiny.best_known) == ("Zürich", 7)
    assert mr.Plan(tiny.instance, [[0], [1]]).objective == 1 + 6
    assert (own.best_known, own.lower_bound) == (pytest.approx(561.8021), 500)
    assert (ninth.name, ninth.group, fourth.group) == ("scenario 2 #9", "scenario 2", "scenario 2")
    assert ninth.instance == mr.generate(2, seed=9)


def test_a_plan_of_another_instance_gives_no_best_known_value(tmp_path):
    instance = case("paper-n2-v1")
    document = mr.Plan(instance, [[0, 1]]).to_dict() | {"objective": 550}
    (tmp_path / "plan.json").write_text(json.dumps(document))
    with pytest.raises(mr.InputError, match=r"states 550 but gives 561\.8021"):
        read_study(SMALLEST | {"instances": [{"file": instance, "plan": tmp_path / "plan.json"}]})


@pytest.mark.parametrize(
    "change",
    [
        {"evaluations": 10},
        {"instances": [{"file": "melbourne-unpooled", "name": "melbourne"}]},
        with_algorithm(method="monte-carlo", repeats=7),
        with_algorithm(method="2-node", name="monte-carlo"),
    ],
)
def test_a_change_that_can_alter_results_alters_the_key(change):
    assert keys(SMALLEST | change) != keys(SMALLEST)


def test_names_references_and_spelt_out_defaults_keep_the_key():
    same = with_algorithm(method="monte-carlo", name="other", repeats=10_000)
    same["instances"] = [{"file": "melbourne", "name": "other", "best_known": 784}]
    assert keys(same) == keys(SMALLEST)


def test_editing_a_plugin_alters_the_keys_of_its_users_only(study):
    before = keys(study)
    plugin = study.parent / "plugins" / "own.py"
    plugin.write_text(plugin.read_text().replace("size=2", "size=2, endpoint=False"))
    assert [old == new for old, new in zip(before, keys(study), strict=True)] == [False] * 4 + [True] * 2


def test_an_entry_point_is_identified_by_its_code_and_sent_to_a_worker_without_it(tmp_path, monkeypatch):
    (tmp_path / "lab-1.dist-info").mkdir()
    (tmp_path / "lab-1.dist-info" / "METADATA").write_text("Name: lab\nVersion: 1\n")
    (tmp_path / "lab-1.dist-info" / "entry_points.txt").write_text("[mrsrp_evo.objectives]\nown = lab_goal:f\n")
    with monkeypatch.context() as installed:
        installed.syspath_prepend(tmp_path)
        plugins = []
        for value in (11, 22):
            (tmp_path / "lab_goal.py").write_text(f"def f(plan): return {value}\n")
            plugins.append(PluginFinder(tmp_path).capture("objective", "own"))
        with usable(plugins[1]) as (name,):
            assert name == "own"
    assert plugins[0].digest != plugins[1].digest
    with usable(plugins[0]) as (name,):
        assert mr.solve(case("paper-n4-v2"), "ga-deap", objective=name, evaluations=5).objective == 11


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 3}, "unknown key 'seed'. Did you mean 'seeds'"),
        ({"seeds": 0}, "seeds must be a whole number"),
        ({"seeds": 10**12}, "1 to 100,000 seeds"),
        ({"seeds": [1, 1]}, "seed is repeated"),
        ({"seconds": "fast"}, "seconds must be a number"),
        ({"version": 2}, "newer than"),
        ({"bound": "yes"}, "true, false or seconds"),
        ({"baseline": "monte carlo"}, "Did you mean 'monte-carlo'"),
        ({"objectives": "makespn"}, "objectives: unknown objective"),
        ({"objectives": ["makespan", "flow_time"]}, "is a method of solve"),
        ({"instances": "melbourne"}, "instances must be a list"),
        ({"instances": ["melbourne", "absent.json"]}, r"instances\[1\]: absent\.json"),
        ({"instances": ["melbourne", 3]}, r"instances\[1\]: file must be a name or a path"),
        ({"instances": ["melbourne", {"file": "melbourne", "name": "b"}]}, "the same instance"),
        ({"instances": ["melbourne", {"file": "melbourne-unpooled", "name": "melbourne"}]}, "two instances"),
        ({"instances": [{"senario": 1}]}, "Did you mean 'scenario'"),
        ({"instances": [{"scenario": 11}]}, "from 1 to 10"),
        ({"instances": [{"file": "melbourne", "best_known": 7, "lower_bound": 8}]}, "above the best"),
        ({"algorithms": []}, "at least one"),
        ({"algorithms": ["greedy", "greedy"]}, "two algorithms are named"),
        ({"algorithms": ["greedy", {"method": "gredy"}]}, r"algorithms\[1\].*Did you mean 'greedy'"),
        (with_algorithm(name="x"), "'method' is missing"),
        (with_algorithm(method="2-node", grid={"repeats": [5, 0]}), r"repeats=0.*setting 'repeats'"),
        (with_algorithm(method="2-node", grid={"repeats": 5}), "must be a list"),
        (with_algorithm(method="2-node", repeats=1, grid={"repeats": [5]}), "both in the grid"),
        (with_algorithm(method="2-node", grid={"repeats": [5]}, skip=[{"repeats": 6}]), "has no value 6"),
        (with_algorithm(method="2-node", grid={"repeats": [5]}, skip=[{"repeats": 5}]), "nothing to run"),
        (with_algorithm(method="2-node", grid={str(k): [1, 2] for k in range(60)}), "combinations"),
        (with_algorithm(method="ga-deap", mutation="absent.py:f"), r"absent\.py: no such file"),
        (with_algorithm(method="ga-deap", encoding="keys", crossover="order"), "does not fit"),
        (with_algorithm(method="ga-deap", mutation=lambda p, rng, k=threading.Lock(): p), "cannot be sent"),  # noqa: B008
    ],
)
def test_a_fault_anywhere_is_named_before_anything_is_written(change, message, tmp_path):
    with pytest.raises(mr.InputError, match=message):
        run_study(SMALLEST | change, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_fault_in_a_file_names_the_file_and_the_line(tmp_path):
    (tmp_path / "bad.toml").write_text("seeds = 2\ninstances = melbourne\n")
    with pytest.raises(mr.InputError, match=r"bad\.toml: not valid TOML.*line 2"):
        read_study(tmp_path / "bad.toml")


@pytest.mark.parametrize("path", sorted((ROOT / "studies").glob("*.toml")), ids=lambda path: path.stem)
def test_each_shipped_study_is_valid_and_has_a_quick_variant(path, monkeypatch):
    monkeypatch.setattr("mrsrp_evo.studies._spec.cases.read_seeds", lambda _: [1])  # one instance of each size
    assert read_study(path).cells
    assert path.with_stem(path.stem.removesuffix("-quick") + "-quick").exists()
