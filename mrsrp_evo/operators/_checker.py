"""Testing a new operator before trusting an experiment to it."""

import numpy as np

from mrsrp_evo._base.errors import InputError, at, unknown, whole
from mrsrp_evo.encodings._encodings import Genes
from mrsrp_evo.encodings._own import EncodingLike, encoding_for
from mrsrp_evo.io._generator import generate
from mrsrp_evo.model import Instance
from mrsrp_evo.operators._catalogue import CATALOGUE, Kind
from mrsrp_evo.operators._operator import Operator, OperatorLike
from mrsrp_evo.operators._toolkit import Toolkit

# Points and vehicles: the usual case, one vehicle, more vehicles than points, and a larger one.
SHAPES = ((12, 4), (6, 1), (3, 5), (40, 6))


def check_operator(
    operator: OperatorLike,
    kind: Kind,
    *,
    encoding: EncodingLike = "delimited",
    instance: Instance | None = None,
    trials: int = 50,
    seed: int = 1,
) -> float:
    """Check that an operator gives valid children, leaves its parents untouched, and repeats for one seed.

    Returns the share of children that differ from their parents, and raises `InputError` at the first fault.
    `kind` is "crossover" or "mutation". Without an `instance`, generated ones of several shapes are used.

    >>> check_operator(lambda parent, rng: parent[::-1], "mutation")
    1.0
    """
    if kind not in list(CATALOGUE):
        raise unknown("kind of operator", kind, CATALOGUE)
    rng = np.random.default_rng(whole("seed", seed))
    generated = (generate(points=n, vehicles=m, kind="field", seed=seed) for n, m in SHAPES)
    novel = []
    for subject in generated if instance is None else [instance]:
        ready = Operator(kind, operator, encoding_for(encoding, subject), Toolkit(subject))
        with at(f"with {subject.n_points} points and {subject.n_vehicles} vehicles"):
            for _ in range(whole("trials", trials, minimum=1)):
                parents = ready.encoding.random(2 if kind == "crossover" else 1, rng)
                children = _checked_children(ready, parents, int(rng.integers(2**32)))
                novel += [not any(np.array_equal(child, parent) for parent in parents) for child in children]
    return float(np.mean(novel))


def _checked_children(operator: Operator, parents: Genes, seed: int) -> Genes:
    label = f"{operator.kind} {operator.name!r}"
    outcomes = []
    for _ in range(2):
        rng, given = np.random.default_rng(seed), parents.copy()
        if operator.built_in or operator.on_plans:
            children = [rows[0] for rows in operator([parent[None] for parent in given], rng)]
        else:
            children = operator.call_plugin(given, rng)
        if not np.array_equal(given, parents):
            raise InputError(f"{label} changed a parent; work on parent.copy()")
        outcomes.append(operator.encoding.checked(children))
    if not np.array_equal(outcomes[0], outcomes[1]):
        raise InputError(f"{label} gave different children for one seed; draw only from the rng it is given")
    return outcomes[0]
