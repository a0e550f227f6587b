"""`analyse` gives the known answers on known operators."""

import csv
import math
import random

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pymoo.core.population import Population
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation

import mrsrp_evo as mr
from mrsrp_evo.cli import main
from mrsrp_evo.encodings import Encoding
from mrsrp_evo.encodings._encodings import ENCODINGS
from mrsrp_evo.operators import analyse
from mrsrp_evo.operators._catalogue import CATALOGUE
from mrsrp_evo.plots import plot_analysis
from mrsrp_evo.problems import MRSRPProblem
from tests.cases import ROOT, random_instance

SHARES = ("legs", "vehicles", "positions", "order", "loci")
INSTANCE = mr.generate(points=30, vehicles=4, kind="field", tightness=0)
PROBLEM = MRSRPProblem(INSTANCE)


def copy(first, second, rng):
    return first


def same(parent, rng):
    return parent


def shuffled(parent, rng):
    return random.sample(list(parent), len(parent))  # on the global generator, as DEAP's operators are


class Dealt(Encoding):
    def decode(self, chromosomes):
        return [mr.Plan(self.instance, [row[v::4] for v in range(4)]).tour for row in chromosomes]


def untimed(analysis):
    return {record["name"]: record | {"microseconds": None} for record in analysis.records()}


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_copy_inherits_everything_and_improves_nothing(encoding):
    crossed, mutated = analyse(MRSRPProblem(INSTANCE, encoding=encoding), copy, same, samples=20).records()
    expected = dict.fromkeys((*SHARES, "correlation", "feasible"), 1) | {"improved": 0, "step": 0, "change": 0}
    for record in (crossed, mutated):
        assert {key: record[key] for key in expected} == expected
        assert record["microseconds"] > 0
    assert (crossed["kind"], crossed["correlation_length"]) == ("crossover", None)
    assert (mutated["kind"], mutated["correlation_length"]) == ("mutation", math.inf)


def test_cycle_keeps_loci_and_edge_keeps_legs():
    cycle, edge = analyse(PROBLEM, ["cycle", "edge"], samples=200).records()
    assert cycle["loci"] == 1
    assert edge["loci"] < 0.2
    assert edge["legs"] > max(0.8, cycle["legs"])
    assert all(cycle[key] > edge[key] + 0.1 for key in ("positions", "vehicles", "correlation"))


def test_an_own_encoding_is_judged_by_its_plans():
    problem = MRSRPProblem(INSTANCE, encoding=Dealt)
    records = untimed(analyse(problem, samples=10))
    assert "best-cost-route" not in records
    assert [records["cycle"][key] for key in ("loci", "vehicles", "positions")] == [1, 1, 1]  # a locus fixes both
    with pytest.raises(mr.InputError, match="'Dealt' has no encode, which 'seeded' needs"):
        analyse(problem, parents="seeded")


def test_genes_with_rules_of_their_own_get_only_the_operators_on_routes():
    problem = MRSRPProblem(INSTANCE, encoding=f"{ROOT}/examples/plugins/two_part.py:TwoPart")
    names = untimed(analyse(problem, samples=3)).keys()
    assert "best-cost-route" in names
    assert not names & {"uniform", "swap"}
    with pytest.raises(mr.InputError, match="a child of crossover 'uniform': encoding 'TwoPart' gave bad tours"):
        analyse(problem, "uniform", samples=3)


def test_swaps_on_one_machine_have_the_correlation_length_of_linear_assignment():
    n = 21
    machine = mr.Instance.from_arrays(
        severity=np.ones(n),
        travel=np.zeros((n + 1, n + 1)),
        vehicle_centre=[0],
        processing=np.arange(n) + 1.0,
        team_demand=np.ones(n),
    )
    swap, shuffle = analyse(MRSRPProblem(machine), mutation=["swap", shuffled], samples=2000).records()
    assert swap["step"] == pytest.approx(2 / n)
    assert swap["correlation"] == pytest.approx(1 - 2 / (n - 1), abs=0.02)
    assert swap["correlation_length"] == pytest.approx(-1 / math.log(1 - 2 / (n - 1)), rel=0.15)
    assert [shuffle[key] for key in ("correlation", "improved", "order", "positions")] == pytest.approx(
        [0, 0.5, 0.5, 1 / n], abs=0.06
    )


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_by_default_all_that_fit_are_analysed_and_none_affects_another(encoding, melbourne):
    problem, state = MRSRPProblem(melbourne, ["weighted_completion", "makespan"], encoding), random.getstate()
    whole = untimed(analyse(problem, samples=6))
    fitting = {kind: [n for n, e in entries.items() if encoding in e.encodings] for kind, entries in CATALOGUE.items()}
    assert list(whole) == [*fitting["crossover"], *fitting["mutation"]]
    others = untimed(analyse(problem, fitting["crossover"][::-1], [shuffled, *fitting["mutation"][::-1]], samples=6))
    assert others == whole | untimed(analyse(problem, mutation=shuffled, samples=6))
    assert random.getstate() == state
    assert whole != untimed(analyse(problem, samples=6, seed=2))


def test_given_parents_are_judged_on_every_objective_and_ceiling():
    good, bad = mr.solve(INSTANCE, "dispatch").plan, mr.Plan.from_tour(INSTANCE, np.arange(INSTANCE.tour_length))
    problem = MRSRPProblem(INSTANCE, ["weighted_completion", "flow_time"], at_most={"makespan": good.value("makespan")})

    def to_good(plan: mr.Plan, rng):
        return good

    (record,) = analyse(problem, mutation=to_good, parents=[bad], samples=4, by="legs").records()
    assert (record["improved"], record["feasible"], record["correlation"]) == (1, 1, None)
    assert record["step"] == pytest.approx(good.distance(bad, "legs")) == 1 - record["legs"]
    assert record["change"] == pytest.approx(good.objective / bad.objective - 1)
    assert record["change: flow_time"] == pytest.approx(good.value("flow_time") / bad.value("flow_time") - 1)
    mixed = analyse(problem, mutation=same, parents=[good, bad.tour.tolist()], samples=4)
    assert mixed.records()[0]["feasible"] == 0.5


def test_under_repair_the_parents_hold_their_repaired_plans(melbourne):
    (record,) = analyse(MRSRPProblem(melbourne, constraints="repair"), mutation="2-node", samples=20).records()
    assert (record["vehicles"], record["feasible"]) == (1, 1)  # it only reorders routes, so nothing is repaired again


def test_better_parents_are_harder_to_improve():
    sources = ("random", "seeded", "local-optima")
    rates = [analyse(PROBLEM, mutation="relocate", parents=s, samples=200).records()[0]["improved"] for s in sources]
    assert rates[0] > 0.4 > rates[1] > 0.02 > rates[2]


def test_fitness_distance_correlation_needs_a_best_plan(melbourne):
    rng, problem = np.random.default_rng(1), MRSRPProblem(melbourne)
    plans = [problem.decode(rng.permutation(problem.n_var)) for _ in range(20)]
    for given, best in ((None, mr.reference(melbourne, "weighted_completion").plan), (plans[0], plans[0])):
        for by, value in analyse(problem, mutation="swap", parents=plans, best=given).fitness_distance.items():
            assert value == pytest.approx(
                np.corrcoef([(p.objective, p.distance(best, by)) for p in plans], rowvar=0)[0, 1]
            )
    for unknown in (PROBLEM, MRSRPProblem(melbourne, "makespan")):
        assert analyse(unknown, mutation="swap", samples=5).fitness_distance is None


@pytest.mark.parametrize("shape", [(1, 1), (1, 3), (3, 5)])
@pytest.mark.parametrize("parents", ["random", "seeded", "local-optima"])
def test_the_smallest_instances_give_figures_or_none(shape, parents):
    for record in analyse(
        MRSRPProblem(random_instance(1, *shape, limited=False)), parents=parents, samples=2
    ).records():
        assert all(0 <= record[key] <= 1 for key in (*SHARES, "step", "improved", "feasible"))
        assert record["correlation"] is None or abs(record["correlation"]) <= 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"problem": INSTANCE}, "expected an MRSRPProblem"),
        ({"crossover": "uniform"}, "does not fit the 'delimited' encoding"),
        ({"crossover": [], "mutation": []}, "at least one crossover or mutation"),
        ({"crossover": same}, "crossover 'same' must take"),
        ({"mutation": lambda parent, rng: parent * 0}, "gave a bad child"),
        ({"parents": "best"}, "parents: unknown source 'best'"),
        ({"parents": []}, "parents: give one of"),
        ({"parents": [[0, 1]]}, "parents: expected chromosomes of 33 genes"),
        ({"parents": [range(33)]}, "parents: a crossover needs at least two"),
        ({"best": 3.5}, "best: expected a Plan"),
        ({"by": "loci"}, "unknown distance 'loci'"),
        ({"samples": 1}, "samples must be"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(mr.InputError, match=message):
        analyse(**{"problem": PROBLEM} | arguments)


def test_the_command_prints_writes_and_draws_the_records(melbourne, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("def backwards(parent, rng):\n    return parent[::-1]\n")
    flags = "--crossover edge --mutation mine.py:backwards --parents seeded --samples 9 --out a.csv --plot a.png"
    with pytest.raises(SystemExit, match="0"):
        main(["analyse", "melbourne", *flags.split()])
    analysis = analyse(MRSRPProblem(melbourne), "edge", "mine.py:backwards", parents="seeded", samples=9)
    with open("a.csv") as file:
        written = [(row["name"], float(row["legs"])) for row in csv.DictReader(file)]
    assert written == [(record["name"], record["legs"]) for record in analysis.records()]
    assert str(analysis).splitlines()[1] in capsys.readouterr().out
    assert plt.imread("a.png")[..., :3].std() > 0.02
    ax = plot_analysis(analysis, plt.Figure().subplots())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["edge", "backwards"]
    assert f"{written[0][1]:.2f}" == ax.texts[0].get_text()


def test_pymoos_operators_are_measured_whatever_their_probability():
    crossovers, inversion = [OrderCrossover(prob=0.0), "order"], InversionMutation(prob=0.0)
    stock, ours, inverted = analyse(PROBLEM, crossovers, inversion, samples=100).records()
    assert (stock["name"], inverted["name"], inversion.prob) == ("OrderCrossover", "InversionMutation", 0.0)
    assert stock["loci"] == pytest.approx(ours["loci"], abs=0.1)
    assert 0.5 < inverted["loci"] < 0.8  # a random stretch is about a third of the chromosome
    with pytest.raises(mr.InputError, match="InversionMutation is no crossover of two parents"):
        analyse(PROBLEM, inversion)
    with pytest.raises(mr.InputError, match="'OrderCrossover' is one of pymoo's operators"):
        mr.solve(INSTANCE, "ga-deap", crossover=OrderCrossover())


def test_a_population_of_pymoo_serves_as_parents():
    genes = np.array([np.random.default_rng(k).permutation(PROBLEM.n_var) for k in range(4)])
    first, second = (
        analyse(PROBLEM, "cycle", parents=given, samples=9) for given in (genes, Population.new("X", genes))
    )
    assert first.records()[0]["change"] == second.records()[0]["change"]
