"""Encodings, penalties, seeding and policies of the user's, and the catalogue as plain functions."""

import copy
import functools
import json
import pickle
import shutil
import warnings

import numpy as np
import pytest
from deap import algorithms, base, tools
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.optimize import minimize

import mrsrp_evo as mr
from mrsrp_evo._base.identity import code_digests
from mrsrp_evo.algorithms import Memetic
from mrsrp_evo.encodings import Encoding
from mrsrp_evo.operators import UCB, check_operator
from mrsrp_evo.operators._catalogue import CATALOGUE
from mrsrp_evo.problems import MRSRPProblem, deap_toolbox, operator_statistics, pymoo_operators
from mrsrp_evo.studies import run_study
from mrsrp_evo.studies._spec.study import read_study
from tests.problems import own_parts
from tests.problems.own_parts import Assigned, Dealt, Mirrored, Ranked, Sticky, relative, rising, shuffled
from tests.problems.subclasses import Doubled

PAIR = ["weighted_completion", "processing_time"]
SMALL = {"population": 12, "generations": 4}
NAMES = {"encoding": "Mirrored", "constraints": "rising", "seeding": "shuffled", "adaptive": "Sticky"}


def by_name(file=own_parts.__file__):
    return {key: f"{file}:{name}" for key, name in NAMES.items()}


def run_ga(problem, generations=4, **operators):
    return minimize(problem, GA(pop_size=12, **pymoo_operators(problem, **operators)), ("n_gen", generations), seed=1)


def test_an_own_encoding_of_tours_runs_as_the_built_in_one(melbourne):
    class Same(Mirrored):
        def decode(self, chromosomes):
            return chromosomes

        encode = decode

    settings = SMALL | {"crossover": ["order", "best-cost-route"], "mutation": ["swap", "2-node"]}
    own, built_in = (mr.solve(melbourne, "ga-pymoo", encoding=each, **settings) for each in (Same, "delimited"))
    assert (own.plan, own.evaluations) == (built_in.plan, built_in.evaluations)


@pytest.mark.parametrize("encoding", [Dealt, Dealt(), Ranked], ids=["class", "object", "reals"])
def test_an_own_encoding_keeps_operators_duplicate_removal_and_statistics(encoding, melbourne):
    problem = MRSRPProblem(melbourne, encoding=encoding)
    with pytest.warns(mr.InputWarning, match="first population is random.*has no encode"):
        result = run_ga(problem)
    order = np.argsort(result.X) if encoding is Ranked else result.X
    assert list(problem.decode(result.X).routes[1]) == order[1 :: melbourne.n_vehicles].tolist()
    assert len({problem.decode(row) for row in result.pop.get("X")}) == 12
    assert all(score.uses for score in operator_statistics(result))


def test_what_needs_encode_says_so(melbourne):
    problem, plan = MRSRPProblem(melbourne, encoding=Dealt), mr.solve(melbourne, "greedy").plan
    for given in ({"plans": [plan]}, {"crossover": "best-cost-route"}, {"local_search": True}):
        with pytest.raises(mr.InputError, match=r"Dealt.* has no encode"):
            deap_toolbox(problem, **given)
    with pytest.warns(mr.InputWarning, match="seeding 'shuffled': it is not used.*'Dealt' has no encode"):
        assert len(deap_toolbox(problem, seeding=shuffled).population(4)) == 4
    with pytest.raises(mr.InputError, match="'Dealt' has no encode"):
        problem.encode(plan)
    with pytest.warns(mr.InputWarning):
        assert "has no encode" in mr.solve(melbourne, "ga-deap", encoding=Dealt, **SMALL).notes[0]


def test_integer_chromosomes_need_operators_that_fit(melbourne):
    problem = MRSRPProblem(melbourne, encoding=Assigned)
    assert (problem.xl.min(), problem.xu.max()) == (0, melbourne.n_vehicles - 1)
    with pytest.raises(mr.InputError, match=r"'Assigned'.*no default crossover"):
        pymoo_operators(problem, seeding="none")
    with pytest.raises(mr.InputError, match="'order' does not fit the 'Assigned'"):
        pymoo_operators(problem, crossover="order")
    result = run_ga(problem, crossover="uniform", mutation="swap", seeding="none")
    assert all(result.X[point] == v for v, route in enumerate(problem.decode(result.X).routes) for point in route)


def test_an_encoding_object_keeps_its_settings_and_its_instance(melbourne):
    class Rotated(Dealt):
        def __init__(self, step):
            self.step = step

        def decode(self, chromosomes):
            return super().decode(np.roll(chromosomes, self.step, axis=1))

    for given in (Rotated(1), functools.partial(Rotated, step=1)):
        assert MRSRPProblem(melbourne, encoding=given).decode(range(17)).routes[0][0] == 16
    assert code_digests({"encoding": Rotated(1)}) != code_digests({"encoding": Rotated(2)})
    with pytest.raises(mr.InputError, match=r"'Dealt'.*another instance"):
        MRSRPProblem(mr.generate(points=17, vehicles=3), encoding=Dealt(melbourne))


def test_a_property_is_part_of_an_encodings_identity():
    one, other = (type("Own", (Dealt,), {"length": property(f)}) for f in (lambda _: 1, lambda _: 2))
    assert code_digests({"encoding": one}) != code_digests({"encoding": other})


def faulty(parent, **members):
    return type("Faulty", (parent,), members)


@pytest.mark.parametrize(
    ("setting", "given", "fault"),
    [
        ("encoding", faulty(object), "subclass of"),
        ("encoding", faulty(Encoding), "abstract method.* '?decode"),
        ("encoding", faulty(Mirrored, decode=lambda self: 0), r"decode must take \(chromosomes\)"),
        ("encoding", faulty(Mirrored, decode=lambda self, rows: rows * 0), "bad tours.*not a permutation"),
        ("encoding", faulty(Mirrored, decode=lambda self, rows: rows[:1]), "bad tours.*rows, got 1"),
        ("encoding", faulty(Mirrored, decode=lambda self, rows: None), "returned None"),
        ("encoding", faulty(Mirrored, encode=lambda self, rows: rows[:, 1:]), "from encode"),
        ("encoding", faulty(Mirrored, random=lambda self, count, rng: [[1, 2]] * count), "bad random"),
        ("encoding", faulty(Dealt, length=0), "at least 1"),
        ("encoding", faulty(Mirrored, decode=lambda self, rows: 1 / 0), r"ZeroDivisionError.*own_parts.py, line"),
        ("constraints", lambda values, violation: values, r"must take \(values, violation, generation\)"),
        ("constraints", lambda values, violation, _: values + violation, r"bad F.*violation\[:, None\]"),
        ("constraints", lambda values, *_: values * np.nan, "finite"),
        ("constraints", lambda *_: None, "got None"),
        ("seeding", lambda instance: None, r"must take \(instance, rng\)"),
        ("seeding", lambda instance, rng: [1, 2], "expected a Plan"),
        ("seeding", lambda _, rng: shuffled(mr.generate(points=5, vehicles=2), rng), "another instance"),
        ("adaptive", faulty(Sticky, update=None), r"needs a method update\(self, index, reward\)"),
        ("adaptive", faulty(Sticky, choose=lambda self, rng: -1), "from 0 to 1, got -1"),
        ("adaptive", faulty(Sticky, choose=lambda self, rng: 0.0), "from 0 to 1, got 0.0"),
        ("adaptive", faulty(Sticky, update=lambda *_: 1 / 0), "ZeroDivisionError"),
    ],
)
def test_a_faulty_plugin_is_named(setting, given, fault, melbourne):
    with pytest.raises(mr.InputError, match=fault) as raised:
        mr.solve(melbourne, "ga-deap", **SMALL, **{"seeding": shuffled, setting: given})
    assert ("'Faulty'" if isinstance(given, type) else " 'lambda") in str(raised.value)


def test_plugins_cannot_damage_the_population(melbourne):
    class Wiping(Mirrored):
        def decode(self, chromosomes):
            tours, chromosomes[:] = chromosomes[:, ::-1].copy(), 0
            return tours

        encode = decode

    def in_place(values, violation, generation):
        values += generation**2 * violation[:, None]
        violation[:] = 0
        return values

    rough = run_ga(MRSRPProblem(melbourne, encoding=Wiping, constraints=in_place), seeding=shuffled)
    gentle = run_ga(MRSRPProblem(melbourne, encoding=Mirrored, constraints=rising), seeding=shuffled)
    assert np.array_equal(rough.pop.get("F"), gentle.pop.get("F"))


@pytest.mark.parametrize("name", ["GA", "NSGA2", "MOEAD", "DE"])
def test_pymoo_scores_survivors_under_the_present_generation(name, melbourne):
    problem = MRSRPProblem(melbourne, PAIR[: 1 + (name in ("NSGA2", "MOEAD"))], "keys", rising)
    operators, seen = pymoo_operators(problem, seeding="none", crossover="uniform"), []
    weights = np.linspace([0, 1], [1, 0], 8)
    makers = {
        "GA": GA,
        "NSGA2": NSGA2,
        "MOEAD": lambda _, **more: MOEAD(weights, 4, **more),
        "DE": lambda n, **_: DE(n),
    }

    def check(algorithm):
        F, values, violation = algorithm.pop.get("F", "objectives", "violation")
        seen.append(algorithm.n_gen)
        assert violation.any()
        assert pytest.approx(rising(values, violation, algorithm.n_gen)) == F

    minimize(problem, makers[name](8, **operators), ("n_gen", 4), seed=1, callback=check)
    assert seen == [1, 2, 3, 4]


def recording(generations):
    def penalty(values, violation, generation):
        generations.append(generation)
        return rising(values, violation, generation)

    return penalty


@pytest.mark.parametrize("loop", ["simple", "plus", "their operators", "their map", "their fitness"])
def test_a_deap_loop_counts_its_generations_from_1(loop, melbourne):
    problem = MRSRPProblem(melbourne, constraints=recording(seen := []))
    toolbox = deap_toolbox(problem, seed=1, seeding="none", crossover="order")
    population = toolbox.population(n=12)
    if loop == "their operators":
        toolbox.register("mate", tools.cxOrdered)
        toolbox.register("mutate", tools.mutShuffleIndexes, indpb=0.1)
    if loop == "their map":
        toolbox.register("map", map)
    if loop == "their fitness":
        for individual in population:
            individual.fitness = type("Least", (base.Fitness,), {"weights": (-1.0,)})()
    if loop == "simple":
        algorithms.eaSimple(population, toolbox, 0.9, 0.5, 4, verbose=False)
    else:
        algorithms.eaMuPlusLambda(population, toolbox, 12, 12, 0.3, 0.3, 4, verbose=False)
        for individual in population:
            plan = problem.decode(individual)
            assert individual.fitness.values[0] == pytest.approx(plan.objective + 25 * plan.violation)
    assert (seen, set(seen)) == (sorted(seen), {1, 2, 3, 4, 5})


def test_a_penalty_that_cannot_do_its_work_says_so(melbourne):
    toolbox = deap_toolbox(problem := MRSRPProblem(melbourne, constraints=rising), seed=1)
    toolbox.register("select", tools.selBest)
    with pytest.warns(mr.InputWarning, match="'rising' scores survivors again only in"):
        algorithms.eaSimple(toolbox.population(n=8), toolbox, 0.9, 0.5, 4, verbose=False)
    with pytest.raises(mr.InputError, match="'rising' would undo"):
        run_ga(Doubled(melbourne, constraints=rising), crossover="order")
    with pytest.warns(mr.InputWarning, match="no algorithm is known"):
        Evaluator().eval(MRSRPProblem(melbourne, constraints=rising), Population.new("X", [range(problem.n_var)]))
    with pytest.warns(mr.InputWarning, match="does not steer Memetic"):
        minimize(problem, Memetic(), ("n_eval", 200), seed=1)
    with pytest.warns(mr.InputWarning, match="no effect under constraints='rising'"):
        MRSRPProblem(melbourne, constraints=rising, penalty=5)


def test_a_changed_default_crossover_is_announced(melbourne):
    with pytest.warns(mr.InputWarning, match="'partially-matched' and not 'best-cost-route', because Doubled"):
        pymoo_operators(Doubled(melbourne))
    with warnings.catch_warnings(action="error"):
        pymoo_operators(Doubled(melbourne), crossover="order")
        assert (
            operator_statistics(deap_toolbox(MRSRPProblem(melbourne, constraints=rising)))[0].name == "best-cost-route"
        )
        result = mr.front(melbourne, "nsga2-deap", objectives=["makespan", lambda plan: 1], **SMALL)
    assert "is plain Python" in result.notes[0]


@pytest.mark.parametrize("method", ["memetic", "ga-pymoo", "ga-deap"])
def test_own_seeding_takes_the_place_of_the_heuristics(method, melbourne):
    plan, calls = shuffled(melbourne, np.random.default_rng(1)), []
    first = mr.solve(melbourne, method, evaluations=1, seeding=lambda *_: calls.append(1) or plan)
    assert first.plan == plan
    assert len(calls) <= 4


@pytest.mark.parametrize("method", ["memetic", "ga-pymoo", "ga-deap"])
def test_a_policy_chooses_and_hears_of_each_child(method, melbourne):
    heard = []

    class Last:
        def __init__(self, count):
            self.count = count

        def choose(self, rng):
            return self.count - 1

        def update(self, index, reward):
            heard.append((index, reward))

    budget = {"generations": 20, "population": 2, "mutation_probability": 0.5} if method == "memetic" else SMALL
    operators = {"crossover": ["order", "edge", "cycle"], "mutation": ["swap", "inversion"]}
    result = mr.solve(melbourne, method, adaptive=Last, **operators, **budget)
    used = {score["name"]: score for score in result.details["operators"][:5] if score["uses"]}
    assert set(used) == {"cycle", "inversion"}
    for index, score in zip((2, 1), used.values(), strict=True):
        assert (heard.count((index, 1)), heard.count((index, 0))) == (n := score["improvements"], score["uses"] - n)


def test_ucb_spreads_a_batch_and_then_keeps_within_its_bound_on_regret():
    policy, rng, chances = UCB(3), np.random.default_rng(1), [0.1, 0.7, 0.2]
    assert [policy.choose(rng) for _ in range(6)] == [0, 1, 2] * 2
    chosen = []
    for _ in range(2000):
        chosen.append(index := policy.choose(rng))
        policy.update(index, rng.random() < chances[index])
    assert all(10 < chosen.count(k) < 8 * np.log(2000) / (0.7 - chances[k]) ** 2 for k in (0, 2))


@pytest.mark.parametrize("method", ["ga-pymoo", "ga-deap", "nsga2-pymoo", "nsga2-deap", "moead", "memetic"])
def test_a_resumed_run_repeats_an_unbroken_one(method, melbourne, tmp_path):
    search = mr.solve if method.startswith(("ga", "memetic")) else mr.front
    settings = {"seeding": shuffled, "adaptive": Sticky, "crossover": ["order", "cycle"], "population": 2}
    if method != "memetic":
        settings |= {"encoding": Mirrored, "constraints": relative, "population": 12}
    search(melbourne, method, generations=6, checkpoint=tmp_path / "a.json", **settings)
    states = []
    for name in ("a.json", "b.json"):
        search(melbourne, method, generations=10, checkpoint=tmp_path / name, **settings)
        states.append(json.loads((tmp_path / name).read_text()))
    calls = [
        s["state"]["breeding"][2] if method == "memetic" else s["state"]["operators"][0]["policies"] for s in states
    ]
    assert calls[0] == calls[1]
    assert [states[0][key] == states[1][key] for key in ("best", "archive", "generator")] == [True] * 3
    assert states[0]["state"].get("population") == states[1]["state"].get("population")


def test_a_policy_is_given_as_a_class_and_text_is_still_a_flag(melbourne):
    with pytest.raises(mr.InputError, match="or the class of a policy"):
        mr.solve(melbourne, adaptive=Sticky(2))
    chosen = [mr.solve(melbourne, evaluations=1, adaptive=given).settings["adaptive"] for given in ("yes", 0, "ucb")]
    assert list(map(repr, chosen)) == ["True", "False", "'ucb'"]


def test_a_policy_that_cannot_be_replayed_warns(melbourne, tmp_path):
    unruly = faulty(Sticky, choose=lambda self, rng: np.random.randint(2))  # noqa: NPY002
    run = functools.partial(mr.solve, melbourne, "ga-deap", population=30, adaptive=unruly)
    run(generations=4, checkpoint=tmp_path / "run.json")
    with pytest.warns(mr.InputWarning, match="'Faulty'.*replayed"):
        assert run(generations=6, checkpoint=tmp_path / "run.json").evaluations == run(generations=6).evaluations


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))], ids=["copy", "pickle"])
def test_a_copied_algorithm_goes_on_as_the_original(clone, melbourne):
    named = by_name()
    problem = MRSRPProblem(melbourne, PAIR, named.pop("encoding"), named.pop("constraints"))
    algorithm = NSGA2(10, **pymoo_operators(problem, **named)).setup(problem, termination=("n_gen", 6), seed=1)
    for _ in range(3):
        algorithm.next()
    assert np.array_equal(clone(algorithm).run().pop.get("F"), algorithm.run().pop.get("F"))


def test_named_plugins_identify_checkpoints_and_studies(melbourne, tmp_path):
    file = shutil.copy(own_parts.__file__, tmp_path / "mine.py")
    expected = mr.solve(melbourne, "ga-deap", **SMALL, **{k: getattr(own_parts, v) for k, v in NAMES.items()})
    assert (
        mr.solve(melbourne, "ga-deap", checkpoint=tmp_path / "run.json", **SMALL, **by_name(file)).plan == expected.plan
    )
    entries = [{"method": "ga-deap", **SMALL, **by_name(file)}]
    study = {"instances": ["melbourne"], "algorithms": entries, "bound": False}
    (run,) = run_study(study, tmp_path / "out", report=False)
    assert (run.evaluations, run.settings["adaptive"]) == (expected.evaluations, "mine.py:Sticky")
    before = read_study(study).cells[0]
    assert before.request["code"].keys() == NAMES.keys()
    file.write_text(file.read_text().replace("0.8", "0.9"))
    assert read_study(study).cells[0].key != before.key
    with pytest.raises(mr.InputError, match=r"the code of its \w+ changed"):
        mr.solve(melbourne, "ga-deap", checkpoint=tmp_path / "run.json", **SMALL, **by_name(file))


@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind, names in CATALOGUE.items() for name in names])
def test_a_catalogue_operator_is_a_plain_function(kind, name, melbourne):
    encoding = CATALOGUE[kind][name].encodings[0]
    problem, rng = MRSRPProblem(melbourne, encoding=encoding), np.random.default_rng(1)
    function = problem.operator(name)
    identity = code_digests({kind: function})
    assert check_operator(function, kind, encoding=encoding, instance=melbourne, trials=5) > 0
    assert (
        code_digests({kind: function})
        == identity
        != code_digests({kind: MRSRPProblem(melbourne, PAIR, encoding).operator(name)})
    )
    parents = [problem.encode(shuffled(melbourne, rng)) for _ in range(1 + (kind == "crossover"))]
    assert np.shape(function(*parents, rng)) == (2, problem.n_var)[kind == "mutation" :]
    for bad in (parents[0][1:], np.full(problem.n_var, np.nan if encoding == "keys" else 10**6), [parents[0]] * 2):
        with pytest.raises(mr.InputError, match=f"{kind} '{name}'"):
            function(*parents[1:], bad, rng)


def test_a_plain_operator_is_a_plugin_again_and_its_name_must_tell_its_kind(melbourne):
    problem = MRSRPProblem(melbourne)
    order = pickle.loads(pickle.dumps(problem.operator("order")))
    assert operator_statistics(run_ga(problem, crossover=order))[0].name == "order"
    with pytest.raises(mr.InputError, match="Did you mean 'order'"):
        problem.operator("ordre")
    with pytest.raises(mr.InputError, match="add kind="):
        problem.operator("mine.py:both")
    with pytest.raises(mr.InputError, match="numpy Generator"):
        order(range(problem.n_var), range(problem.n_var), 1)
