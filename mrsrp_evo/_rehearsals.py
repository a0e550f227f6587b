"""Small jobs, each of which makes numba compile one part of the kernels. `_base/precompiling.py` lists them."""

import dataclasses
from typing import Any

import numpy as np

import mrsrp_evo as mr
from mrsrp_evo._base.compiling import Ints, uncached
from mrsrp_evo._base.precompiling import RICH
from mrsrp_evo._base.stream import new_stream
from mrsrp_evo.algorithms._memetic.assembly import assemble_edges
from mrsrp_evo.heuristics._constructive import scheduling_draft
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.model._objectives.built_in import BUILT_IN
from mrsrp_evo.operators import check_operator
from mrsrp_evo.operators._catalogue import CATALOGUE
from mrsrp_evo.operators._route_kernels import graft_routes
from mrsrp_evo.search._annealing import Addresses
from mrsrp_evo.search._kernels.rounds import anneal_by_moves
from mrsrp_evo.search._kernels.ruin import anneal_by_ruins
from mrsrp_evo.search._pareto import explore
from mrsrp_evo.search._regrouping import regroup
from mrsrp_evo.search._searcher import Searcher

INSTANCE = mr.load("melbourne")
TOUR = np.arange(INSTANCE.tour_length)


def rehearse(name: str) -> None:
    if not name.startswith(RICH):
        return globals()[name]()
    points = [dataclasses.replace(point, fallback=100) for point in INSTANCE.points]
    return globals()[name.removeprefix(RICH)](INSTANCE.replace(points=points))


def _tour(instance: mr.Instance) -> Ints:
    return np.arange(instance.tour_length)


def _rng() -> np.random.Generator:
    return np.random.default_rng(1)


def _loaded(instance: mr.Instance) -> Searcher:
    searcher = Searcher(instance)
    searcher.calibrate(_tour(instance))
    return searcher


def _address(kernel: Any, instance: mr.Instance) -> int:
    return instance._derived(Addresses).of(kernel, Searcher(instance).workspace(new_stream(_rng())))


def ruins(instance: mr.Instance = INSTANCE) -> None:
    _address(anneal_by_ruins, instance)


def moves(instance: mr.Instance = INSTANCE) -> None:
    _address(anneal_by_moves, instance)


def first_plans(instance: mr.Instance = INSTANCE) -> None:
    instance.evaluate(scheduling_draft(instance))


def annealing(instance: mr.Instance = INSTANCE) -> None:
    searcher = _loaded(instance)
    searcher.annealing(_rng()).one_round(0, 0, 1.0)
    searcher.load(searcher.best)


def crossovers() -> None:
    kinds = np.arange(INSTANCE.n_vehicles)
    graft_routes(TOUR, TOUR, kinds, _rng())
    assemble_edges(TOUR, TOUR, kinds, 1, _rng())


def insertion(instance: mr.Instance = INSTANCE) -> None:
    _loaded(instance).complete(_tour(instance)[1:], _rng())


def regrouping(instance: mr.Instance = INSTANCE) -> None:
    regroup(_loaded(instance), np.ones((1, 2)), [_tour(instance)], 1000, _rng(), None)


def pareto_search(instance: mr.Instance = INSTANCE) -> None:
    explore(_loaded(instance), np.zeros((0, 1)), 1, _rng())


def _pricer(objective: str = "weighted_completion") -> tuple[Any, Any]:
    from mrsrp_evo.exact._goal import goal_of
    from mrsrp_evo.exact._master.master import Duals, Limits, Master
    from mrsrp_evo.exact._pricing.pricer import Pricer

    groups, goal = [[v] for v in range(INSTANCE.n_vehicles)], goal_of(Objectives(objective), INSTANCE)
    master = Master(INSTANCE.n_points, Limits(INSTANCE._arrays, groups, goal, supplies=True, capacities=False), 1.0)
    duals = Duals(np.full(INSTANCE.n_points, 40.0), *map(np.zeros, (len(master.limits.amount), len(groups), 0)))
    return Pricer(mr.Plan.from_tour(INSTANCE, TOUR), groups, master, lambda: None), duals


def _price(kind: str, objective: str = "weighted_completion") -> None:
    from mrsrp_evo.exact._pricing.pricer import PricingRequest, RouteKind

    pricer, duals = _pricer(objective)
    pricer.price(duals, pricer.root, PricingRequest(RouteKind[kind], 1000, 0.0, False, False))


def pricing() -> None:
    _price("ELEMENTARY")


def labels() -> None:
    _price("NG")


def enumeration() -> None:
    pricer, duals = _pricer()
    pricer.all_routes(duals, pricer.root, 1.0, 1000)


def divisions() -> None:
    mr.front(mr.generate(points=7, vehicles=3, kind="tight"), "exact", warm_start=False)


def orders() -> None:
    from mrsrp_evo.exact._listing.orders import other_orders
    from mrsrp_evo.exact._pricing.timing import crew_of

    path, team = np.array([0, 1, -1], np.int16), INSTANCE.arrays.demand.max(axis=0)
    other_orders(crew_of(INSTANCE.arrays, 0), path, team, np.ones(6), np.arange(1), 0.0, 10)


def proofs() -> None:
    _price("ELEMENTARY", "travel_time")
    mr.solve(INSTANCE, "exact", gap=0.001)
    mr.solve(mr.generate(points=4), "exact", formulation="sets")
    mr.solve(mr.generate(points=8, vehicles=3, kind="field"), "exact", objective="travel_time")


def drafts(instance: mr.Instance = INSTANCE) -> None:
    from mrsrp_evo.search import Draft

    draft = Draft(mr.Plan.from_tour(instance, _tour(instance)))
    for query in (draft.size, draft.route, draft.vehicle_of, draft.position_of, draft.completion_of, draft.neighbours):
        query(0)
    for change in (draft.price_move, draft.move):
        change((0, 0, 1), (1, 0, 0))
    draft.remove([0, 1])
    draft.insert(0, draft.insertions(0).vehicle[0], 0)
    draft.complete()
    draft.removal_costs()
    draft.undo()
    repr(draft)
    for ruin in (_any_point, uncached(_any_point)):
        mr.solve(instance, evaluations=100, ruin=ruin)


def _any_point(draft: Any, rng: np.random.Generator) -> int:
    return draft.n_vehicles % draft.n_points


def objectives(instance: mr.Instance = INSTANCE) -> None:
    names = [name for name in BUILT_IN if name != "unserved" or instance._extensions]
    mr.solve(instance.with_data(due=np.ones(instance.n_points)), evaluations=100, at_most=dict.fromkeys(names, 1e9))


def scenarios(instance: mr.Instance = INSTANCE) -> None:
    mr.solve(instance, objective=mr.Scenarios.lognormal(2, travel=0.1).mean("flow_time"), evaluations=100)


def operators(instance: mr.Instance = INSTANCE) -> None:
    mr.dispatch(instance, lambda pairs: pairs.added)
    for kind, entries in CATALOGUE.items():
        for name, entry in entries.items():
            check_operator(name, kind, encoding=entry.encodings[0], instance=instance, trials=1)
    for encoding in ("priority", "split"):
        mr.solve(instance, "ga-deap", encoding=encoding, population=4, generations=1)
