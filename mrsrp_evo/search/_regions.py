"""Dividing a large instance into regions, whose travel times fit in the processor's cache while it works on them."""

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.model import Arrays
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.state import Indices, node_places


def region_order(arrays: Arrays) -> Indices:
    """All nodes of a search, so that each stretch of them lies close together."""
    places = node_places(arrays)
    travel = arrays.travel[np.bincount(arrays.profile).argmax()]
    return _halved(travel, places, np.arange(len(places))).astype(np.uint32)


def regions(order: Indices, rng: np.random.Generator) -> list[Indices]:
    """Their borders differ from call to call."""
    return np.array_split(np.roll(order, rng.integers(len(order))), max(1, len(order) // tuning.REGION))


def _halved(travel: Floats, places: Ints, nodes: Ints) -> Ints:
    if len(nodes) <= tuning.REGION // 4:
        return nodes

    def ranks_from(origin: int) -> Ints:
        # Ranks, since the times themselves may stand for closed roads.
        return np.argsort(np.argsort(travel[places[nodes[origin]], places[nodes]], kind="stable"))

    from_one_end = ranks_from(int(ranks_from(0).argmax()))
    along = nodes[np.argsort(from_one_end - ranks_from(int(from_one_end.argmax())), kind="stable")]
    return np.concatenate([_halved(travel, places, half) for half in np.array_split(along, 2)])
