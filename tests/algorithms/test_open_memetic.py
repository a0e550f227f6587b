import numba
import numpy as np
import pytest
from pymoo.optimize import minimize

import mrsrp_evo as mr
from mrsrp_evo.algorithms import Memetic
from mrsrp_evo.problems import MRSRPProblem
from mrsrp_evo.search._kernels.rounds import anneal_rounds
from tests import reference
from tests.cases import case, random_instance


def three_points(draft, rng):
    return np.array([int(rng.random() * draft.n_points) for _ in range(3)])


def swap_two(draft, rng):
    a, b = int(rng.random() * draft.n_points), int(rng.random() * draft.n_points)
    if a != b:
        i, j = draft.position_of(a), draft.position_of(b)
        draft.move((draft.vehicle_of(a), i, i + 1), (draft.vehicle_of(b), j, j + 1))


def head_and_rest(first, second, rng):
    head = first[: rng.integers(1, len(first))]
    return np.concatenate([head, second[~np.isin(second, head)]])


COMPILED = {"ruin": numba.njit(three_points), "moves": numba.njit(swap_two)}
PLAIN = {"ruin": three_points, "moves": swap_two}


def used(result):
    return {(part["kind"], part["name"]) for part in result.details["operators"] if part["uses"]}


@pytest.mark.parametrize("search", [mr.solve, mr.front])
def test_only_the_chosen_parts_are_used(search, melbourne):
    chosen = {"ruin": ["strings", three_points], "moves": ["swap"], "crossover": head_and_rest, "mutation": "inversion"}
    result = search(melbourne, evaluations=60_000, **chosen)
    names = [("ruin", "strings"), ("ruin", "three_points"), ("move", "swap"), ("crossover", "head_and_rest")]
    assert used(result) == {*names, ("mutation", "inversion")}
    for part in result.details["operators"]:
        assert part["uses"] >= part["improvements"]
        assert part["seconds"] > 0
        assert (part["gain"] > 0) == (part["improvements"] > 0)


@pytest.mark.parametrize("search", [mr.solve, mr.front])
@pytest.mark.parametrize("off", ["ruin", "moves", "crossover", "mutation"])
def test_an_empty_list_turns_a_part_off(search, off, melbourne):
    kinds = {kind for kind, _ in used(search(melbourne, evaluations=30_000, **{off: []}))}
    assert kinds == {"ruin", "move", "crossover", "mutation"} - {off.removesuffix("s")}


def test_with_everything_off_nothing_is_improved(melbourne):
    result = mr.solve(melbourne, evaluations=500, ruin=[], moves=[], crossover=[], mutation=[])
    assert result.details["operators"] == []
    assert result.history[-1].evaluations <= 2


@pytest.mark.parametrize("setting", PLAIN)
def test_a_part_does_the_same_compiled_or_not_and_the_kernel_is_not_compiled_again(setting):
    instance, off = case("field-n15-v5"), {"ruin": [], "moves": []}
    mr.solve(instance, evaluations=100)
    versions = len(anneal_rounds.signatures)
    plain, compiled = (
        mr.solve(instance, evaluations=3000, **off | {setting: own[setting]}) for own in (PLAIN, COMPILED)
    )
    assert [entry.objective for entry in plain.history] == [entry.objective for entry in compiled.history]
    assert plain.objective < mr.solve(instance, "scheduling").objective
    assert len(anneal_rounds.signatures) == versions


@pytest.mark.parametrize("seed", range(4))
def test_own_parts_alone_find_the_optimum(seed):
    instance = random_instance(seed, 5, 2, limited=False)
    assert mr.solve(instance, evaluations=20_000, **COMPILED).objective == pytest.approx(reference.optimum(instance))


def test_adaptive_choice_moves_away_from_a_useless_part(melbourne):
    def nothing(draft, rng):
        return []

    def uses(adaptive):
        result = mr.solve(melbourne, evaluations=10_000, ruin=["strings", nothing], moves=[], adaptive=adaptive)
        return next(part["uses"] for part in result.details["operators"] if part["name"] == "nothing")

    assert uses(True) < 0.6 * uses(False)


@pytest.mark.parametrize(
    "setting",
    [
        {"population": 3},
        {"temperature": 9},
        {"child_temperature": 2},
        {"final_temperature": 0.5},
        {"removed": 4},
        {"ruin_share": 0.9},
        {"patience": 1},
        {"spacing": 0.9},
        {"mutation_probability": 0.9},
    ],
    ids=str,
)
def test_every_setting_changes_the_search(setting, melbourne):
    # A restart needs a budget that can pay for a second population.
    common = {"evaluations": 150_000, "population": 2} if "patience" in setting else {"evaluations": 60_000}
    usual, changed = (mr.solve(melbourne, **common, **chosen) for chosen in ({}, setting))
    assert [part["uses"] for part in usual.details["operators"]] != [p["uses"] for p in changed.details["operators"]]


def test_pymoos_memetic_takes_the_same(melbourne):
    algorithm = Memetic(ruin=[COMPILED["ruin"]], moves=["swap"], crossover="order", mutation=[], pop_size=3)
    res = minimize(MRSRPProblem(melbourne), algorithm, ("n_eval", 20_000), seed=1)
    assert [part["name"] for part in res.data["operators"] if part["uses"]] == ["order", "three_points", "swap"]


@pytest.mark.parametrize("search", [mr.solve, mr.front])
def test_a_checkpoint_carries_own_parts_and_what_was_learned(search, melbourne, tmp_path):
    request = {"ruin": ["team", COMPILED["ruin"]], "crossover": ["order", "route-exchange"], "adaptive": True}
    instance, file = case("field-n12-v4"), tmp_path / "run.json"
    search(instance, generations=9, checkpoint=file, **request)
    resumed, unbroken = (search(instance, generations=16, checkpoint=path, **request) for path in (file, None))
    assert [p["uses"] for p in resumed.details["operators"]] == [p["uses"] for p in unbroken.details["operators"]]
    with pytest.raises(mr.InputError, match="settings"):
        search(instance, generations=16, checkpoint=file)


def test_threads_repeat_with_own_parts(melbourne):
    first, again = (mr.solve(melbourne, evaluations=10_000, workers=2, ruin=COMPILED["ruin"]) for _ in range(2))
    assert [p["uses"] for p in first.details["operators"]] == [p["uses"] for p in again.details["operators"]]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"ruin": "string"}, "Did you mean 'strings'"),
        ({"moves": ["swap", "swap"]}, "listed twice"),
        ({"ruin": lambda draft: []}, r"must take \(draft, rng\)"),
        ({"ruin": lambda draft, rng: 1 / 0}, "ruin .* failed: ZeroDivisionError"),
        ({"ruin": lambda draft, rng: "many"}, "must return the points to remove"),
        ({"ruin": lambda draft, rng: [0.5]}, "must return the points to remove"),
        ({"ruin": lambda draft, rng: [17]}, "from 0 to n_points - 1"),
        ({"moves": lambda draft, rng: [1]}, "must return None"),
        ({"ruin": numba.njit(lambda draft, rng: -1)}, "from 0 to n_points - 1"),
        ({"ruin": numba.njit(lambda draft, rng: 0.5)}, "must return the points to remove"),
        ({"ruin": numba.njit(lambda draft, rng: draft.points)}, "does not compile.*points"),
        ({"crossover": lambda first, second, rng: first[1:]}, "crossover"),
        ({"temperature": -1}, "temperature"),
    ],
)
def test_a_faulty_part_gets_a_clear_error(setting, message, melbourne):
    with pytest.raises(mr.InputError, match=message):
        mr.solve(melbourne, evaluations=20_000, **setting)


def test_a_draft_that_is_kept_cannot_change_the_solver(melbourne):
    kept = []
    mr.solve(melbourne, evaluations=100, ruin=lambda draft, rng: kept.append(draft))
    with pytest.raises(mr.InputError, match="moved on"):
        kept[0].remove([1])
