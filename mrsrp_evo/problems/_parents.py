"""The parents on which `analyse` tries operators."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo._base.errors import InputError, shown, unknown
from mrsrp_evo.encodings._encodings import Genes, Trait
from mrsrp_evo.heuristics._seeding import Seeder
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.operators._toolkit import Toolkit
from mrsrp_evo.problems._problem import MRSRPProblem

SOURCES = ("random", "seeded", "local-optima")
# Good parents take time to make, so the samples share this many at most.
MOST_SEEDED, MOST_OPTIMA = 100, 30
# A descent draws its moves at random, so a plan counts as locally optimal once this many in a row gain nothing.
PATIENCE = 5


def parent_pool(problem: MRSRPProblem, given: Any, count: int, rng: np.random.Generator) -> Genes:
    """The user's chromosomes, or up to `count` from one of the `SOURCES`."""
    pool, encoding = _chromosomes(problem, given, count, rng), problem._encoding
    # As in a GA. Otherwise a child would inherit from a plan that its parent's genes do not hold.
    writes_back = problem.constraints == "repair" and Trait.KEEPS_ROUTES in encoding.traits
    return encoding.encode(problem._tours(pool)) if writes_back else pool


def _chromosomes(problem: MRSRPProblem, given: Any, count: int, rng: np.random.Generator) -> Genes:
    encoding = problem._encoding
    if not isinstance(given, str):
        return _own(problem, given)
    if given not in SOURCES:
        raise unknown("source", given, SOURCES)
    if given == "random":
        return encoding.random(count, rng)
    if Trait.ENCODES not in encoding.traits:
        raise InputError(f"encoding {encoding.name!r} has no encode, which {given!r} needs; give chromosomes instead")
    if given == "seeded":
        return Seeder(encoding, 1.0).population(min(count, MOST_SEEDED), rng)
    starts = encoding.decode(encoding.random(min(count, MOST_OPTIMA), rng))
    return encoding.encode(_descended(problem.instance, problem._objectives.towards(0), starts, rng))


def _descended(instance: Instance, objective: Objectives, starts: Ints, rng: np.random.Generator) -> Ints:
    objective.require_compiled()
    toolkit, failures = Toolkit(instance, objective), np.zeros(len(starts), int)
    tours, values, _, violation = objective.score(instance, starts.copy())
    while len(rows := np.flatnonzero(failures < PATIENCE)):
        found = objective.score(instance, toolkit.local_search(tours[rows], rng))
        better = np.where(
            found.violation == violation[rows], found.values[:, 0] < values[rows, 0], found.violation < violation[rows]
        )
        failures[rows] = np.where(better, 0, failures[rows] + 1)
        for kept, new in ((tours, found.tours), (values, found.values), (violation, found.violation)):
            kept[rows[better]] = new[better]
    return tours


def _own(problem: MRSRPProblem, given: Any) -> Genes:
    given = [given] if isinstance(given, Plan) else given
    if not isinstance(given, Iterable) or not (entries := list(given)):
        raise InputError(f"give one of {', '.join(SOURCES)}, or a list of plans or chromosomes, got {shown(given)}")
    return problem._encoding.checked(
        [problem.encode(e) if isinstance(e, Plan) else getattr(e, "X", e) for e in entries]
    )
