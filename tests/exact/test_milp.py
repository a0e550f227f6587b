import itertools
import signal
import threading

import highspy
import numpy as np
import pulp
import pytest
from hypothesis import given, settings

import mrsrp_evo as mr
from mrsrp_evo.exact import write_model
from mrsrp_evo.exact._milp.solving import Milp
from tests import reference
from tests.cases import REFERENCE, case, random_instance, until
from tests.exact.tiny import degenerate, limited_run, tiny_instances

SMALL = ["paper-n2-v1", "paper-n4-v2", "paper-n5-v3", "paper-n8-v4"]


@pytest.mark.parametrize("formulation", ["arcs", "sets"])
@settings(max_examples=60)
@given(tiny_instances)
def test_the_milp_alone_agrees_with_brute_force(formulation, instance):
    """No heuristic plan is at hand here to cover for the model."""
    best = reference.optimum(instance)
    milp = Milp(instance, limited_run(instance), 600, lambda _: None)
    milp.solve("HiGHS", formulation, 0.0, None)
    if best is None:
        assert (milp.plan, milp.lower_bound) == (None, np.inf)
    else:
        assert reference.evaluate(instance, milp.plan.routes)[0][0] == pytest.approx(best, rel=1e-6)
        assert milp.lower_bound == pytest.approx(best, rel=1e-5)


@given(tiny_instances)
def test_the_time_windows_of_a_warm_start_keep_the_optimum(instance):
    best, result = reference.optimum(instance), mr.solve(instance, "exact", formulation="arcs")
    assert result.details["status"] == ("infeasible" if best is None else "optimal")
    assert best is None or result.lower_bound == pytest.approx(best, rel=1e-5)


def test_closed_roads_written_as_huge_times_do_not_blunt_the_model():
    rng = np.random.default_rng(3)
    travel = np.where(rng.random((6, 6)) < 0.3, 1e9, rng.uniform(1, 9, (6, 6)))
    instance = mr.Instance.from_arrays(severity=[1, 2, 3, 4, 5], travel=travel, vehicle_centre=[0, 0])
    result = mr.solve(instance, "exact", formulation="arcs")
    assert result.lower_bound == pytest.approx(reference.optimum(instance))


@pytest.mark.parametrize("name", [*SMALL, "tight-n10-v4", "field-n12-v4"])
def test_small_cases_are_proven_without_a_warm_start(name):
    result = mr.solve(case(name), "exact", warm_start=False)
    assert result.details["status"] == "optimal"
    assert result.objective == pytest.approx(REFERENCE[name], abs=1e-4)
    assert result.gap <= 1e-6


@pytest.mark.parametrize("formulation", ["arcs", "sets"])
def test_a_warm_start_reaches_the_solver(formulation, monkeypatch):
    """The solver's first incumbent is the start, although its twin vehicles come in the wrong order."""
    instance = case("paper-n4-v2")
    start, offered = mr.Plan(instance, [[], [3, 2, 1, 0]]), []
    offer = Milp._offer
    monkeypatch.setattr(Milp, "_offer", lambda self, routes: (offered.append(routes), offer(self, routes)))
    Milp(instance, limited_run(instance), 600, lambda _: None).solve("HiGHS", formulation, 0.0, start)
    assert [sorted(route) for route in offered[1]] == [[0, 1, 2, 3], []]


def test_a_solve_ended_by_its_gap_is_not_called_optimal():
    result = mr.solve(case("paper-n8-v4"), "exact", formulation="arcs", gap=0.5)
    assert result.details["status"] == "feasible"
    assert 1e-6 < result.gap <= 0.5
    assert result.lower_bound <= REFERENCE["paper-n8-v4"]


@pytest.mark.parametrize("method", ["exact", "clustering"])
def test_an_infeasible_instance_gives_a_marked_plan(overdrawn, method, tmp_path):
    result = mr.solve(overdrawn, method)
    assert (result.details["status"], result.feasible, result.lower_bound) == ("infeasible", False, None)
    result.save(tmp_path / "plan.json")


@pytest.mark.parametrize("method", ["exact", "clustering"])
def test_a_stopped_solve_claims_nothing(overdrawn, method):
    result = mr.solve(overdrawn, method, stop=lambda: True)
    assert result.details["status"] == "nothing found"
    assert result.interrupted


def test_a_stop_request_reaches_the_running_solver(melbourne, monkeypatch):
    running, run = [], highspy.Highs.run
    monkeypatch.setattr(highspy.Highs, "run", lambda self: (running.append(self), run(self))[1])
    result = mr.solve(melbourne, "exact", solver="HiGHS", seconds=600, stop=lambda: bool(running))
    assert running[0].getModelStatus() == highspy.HighsModelStatus.kInterrupt
    assert result.interrupted
    assert result.lower_bound <= REFERENCE["melbourne"]


@pytest.mark.parametrize(
    ("method", "limit"), list(itertools.product(["exact", "clustering"], ["evaluations", "generations"]))
)
def test_a_study_s_small_budget_does_not_end_the_solve(method, limit):
    result = mr.solve(case("paper-n8-v4"), method, warm_start=False, gap=0, **{limit: 1})
    assert result.details["status"] == "optimal"


def test_a_solver_object_is_used_and_left_unchanged(capfd):
    solver = pulp.HiGHS(msg=True)
    before = {key: repr(value) for key, value in vars(solver).items()}
    assert mr.solve(case("paper-n4-v2"), "exact", solver=solver).details["status"] == "optimal"
    assert "HiGHS" in capfd.readouterr().out
    assert {key: repr(value) for key, value in vars(solver).items()} == before


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("formulation", ["arcs", "sets"])
def test_another_solver_s_result_is_proven_by_the_bound(formulation, overdrawn):
    names = {"PULP_CBC_CMD", "COIN_CMD"} & set(pulp.listSolvers(onlyAvailable=True))
    if not names:
        pytest.skip("CBC is not installed")
    chosen = {"solver": max(names), "formulation": formulation, "warm_start": False}
    instance = mr.generate(kind="field", points=5, vehicles=2)
    result = mr.solve(instance, "exact", **chosen)
    assert result.objective == pytest.approx(reference.optimum(instance))
    assert result.details["status"] == "optimal"
    assert mr.solve(overdrawn, "exact", **chosen).details["status"] == "infeasible"


@pytest.mark.parametrize(
    ("chosen", "message"),
    [
        ({"solver": "hihgs"}, "Did you mean 'HiGHS'"),
        ({"solver": 3}, "must be a PuLP solver"),
        ({"gap": 1}, "gap"),
        ({"solver": "HiGHS", "formulation": "routes"}, "routes has its own search"),
        ({"formulation": "sets"}, "limit of 33,000.*arcs"),
    ],
)
def test_bad_settings_are_named(melbourne, chosen, message):
    with pytest.raises(mr.InputError, match=message):
        mr.solve(melbourne, "exact", **chosen)


def test_a_model_too_large_is_refused_with_the_limit_and_an_alternative(tmp_path):
    instance = case("paper-n500-v50")
    with pytest.raises(mr.InputError, match=r"limit of 200,000.*memetic"):
        mr.solve(instance, "exact", solver="HiGHS")
    with pytest.raises(mr.InputError, match="limit of 200,000"):
        write_model(instance, tmp_path / "model.lp")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", [".lp", ".MPS"])
def test_a_written_model_has_the_same_optimum(tmp_path, suffix):
    instance = mr.generate(kind="tight", points=5, vehicles=2)
    write_model(instance, tmp_path / f"model{suffix}")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(next(tmp_path.iterdir()).rename(tmp_path / f"model{suffix.lower()}")))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(reference.optimum(instance), rel=1e-4)


def test_an_unknown_model_format_is_refused(melbourne, tmp_path):
    with pytest.raises(mr.InputError, match=r"\.lp or \.mps"):
        write_model(melbourne, tmp_path / "model.txt")


@pytest.mark.parametrize("name", SMALL)
def test_the_pattern_of_table_5(name):
    """The exact model, clustering and the GAs agree, and no heuristic beats them."""
    instance = case(name)
    best = mr.solve(instance, "exact").objective
    assert mr.solve(instance, "clustering").objective == pytest.approx(best)
    for method in ("ga-pymoo", "ga-deap"):
        assert mr.solve(instance, method, generations=20, callback=until(best)).objective == pytest.approx(best)
    for method in ("greedy", "augmented-greedy", "2-node", "3-node", "scheduling", "monte-carlo"):
        assert mr.solve(instance, method).objective >= best * (1 - 1e-9)


MILPS = {
    "arcs": ("exact", {"formulation": "arcs", "warm_start": False}),
    "sets": ("exact", {"formulation": "sets", "warm_start": False}),
    "clustering": ("clustering", {"gap": 0, "warm_start": False}),
}
# Among them: no drivable route, ratios and coefficients that overflow, and a model that presolve calls infeasible.
DEGENERATE = [4, 10, 25, 204, 230, 272, 300, 366, 432, 517, 535, 670, 788, 1272]


def least_feasible(instance):
    """By the model's own verdict, whose tolerance on a limit is relative."""
    plans = (mr.Plan(instance, routes) for routes in reference.all_routes(instance))
    return min((reference.evaluate(instance, plan.routes)[0][0] for plan in plans if plan.feasible), default=None)


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::mrsrp_evo.InputWarning")
@pytest.mark.parametrize("seed", DEGENERATE)
def test_a_degenerate_instance_is_solved_and_its_model_is_right_or_refused(seed, tmp_path):
    instance = degenerate(seed)
    best = least_feasible(instance)
    for method, chosen in MILPS.values():
        result = mr.solve(instance, method, **chosen)
        assert result.details["status"] == ("infeasible" if best is None else "optimal")
        assert best is None or result.lower_bound <= result.objective == pytest.approx(best, rel=1e-6, abs=0)
    try:
        write_model(instance, tmp_path / "model.mps")
    except mr.InputError:
        assert not list(tmp_path.iterdir())
    else:
        assert optimum_of(tmp_path / "model.mps") == (best and pytest.approx(best, rel=1e-4))


def optimum_of(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    return None if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible else highs.getObjectiveValue()


def test_the_largest_times_are_left_out_of_a_solve_and_of_a_written_model(tmp_path):
    rng = np.random.default_rng(4)
    travel = np.where(rng.random((6, 6)) < 0.3, 1e15, rng.uniform(1, 9, (6, 6)))
    instance = mr.Instance.from_arrays(severity=[5, 1, 3, 2, 2], travel=travel, vehicle_centre=[0, 0])
    best = pytest.approx(reference.optimum(instance), rel=1e-5)
    assert mr.solve(instance, "exact", formulation="arcs", warm_start=False).lower_bound == best
    with pytest.warns(mr.InputWarning, match="leaves out some plans"):
        write_model(instance, tmp_path / "model.lp")
    assert optimum_of(tmp_path / "model.lp") == best


@pytest.mark.parametrize("milp", MILPS)
@pytest.mark.parametrize("source", ["callback", "stop", "signal"])
def test_errors_and_ctrl_c_get_out_of_a_running_solver(milp, source, monkeypatch):
    (method, chosen), instance = MILPS[milp], random_instance(1, 5, 2, limited=False)
    solving, heard, run = threading.Event(), [], highspy.Highs.run
    monkeypatch.setattr(highspy.Highs, "run", lambda self: (solving.set(), run(self))[1])

    # A poor first plan, so that the solver soon has a better one to report.
    for name in ("algorithms._exact.plain_tour", "exact._clustering.method.repaired"):
        monkeypatch.setattr(f"mrsrp_evo.{name}", lambda *_: np.arange(instance.tour_length))

    def slip(progress=None):
        if solving.is_set():
            heard.append(progress)
            signal.raise_signal(signal.SIGINT) if source == "signal" else {}["slip"]

    expected = {"callback": mr.InputError, "stop": KeyError, "signal": KeyboardInterrupt}[source]
    with pytest.raises(expected) as raised:
        mr.solve(instance, method, **chosen, **{"stop" if source == "stop" else "callback": slip})
    result = raised.value.result
    assert (len(heard), result.interrupted) == (1, True)
    assert source == "stop" or result.plan == heard[0].plan
    assert 0 < result.lower_bound <= result.objective
