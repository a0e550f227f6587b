"""The built-in operators by name, and what each needs of an encoding."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from mrsrp_evo.encodings._encodings import ENCODINGS, Encoding, Trait
from mrsrp_evo.operators import _gene_kernels as genes
from mrsrp_evo.operators._route_kernels import exchange_nodes, exchange_tails
from mrsrp_evo.operators._toolkit import Toolkit

Kind = Literal["crossover", "mutation"]

PERMUTATIONS, KEYS, ROUTED = Trait.PERMUTATION, Trait.REAL_KEYS, Trait.KEEPS_ROUTES


class Entry(NamedTuple):
    """An operator that needs `ROUTED` works on tours and takes a Toolkit first; the others work on genes."""

    function: Callable[..., Any]
    needs: Trait
    summary: str

    @property
    def encodings(self) -> list[str]:
        return [name for name, encoding in ENCODINGS.items() if self.needs in encoding.traits]


def _given_instance(mutate: Callable[..., Any], *more: int) -> Callable[..., Any]:
    return lambda toolkit, tours, rng: mutate(toolkit.instance, tours, rng, *more)


CATALOGUE: dict[Kind, dict[str, Entry]] = {
    "crossover": {
        "single-point": Entry(genes.single_point, PERMUTATIONS, "one parent's head, the rest in the other's order"),
        "order": Entry(genes.order, PERMUTATIONS, "one parent's stretch, the rest in the other's order"),
        "partially-matched": Entry(genes.partially_matched, PERMUTATIONS, "a stretch swapped in, gene by gene"),
        "cycle": Entry(genes.cycle, PERMUTATIONS, "every gene stays where one of the parents has it"),
        "position-based": Entry(genes.position_based, PERMUTATIONS, "half the genes stay, the rest are reordered"),
        "edge": Entry(genes.edge, PERMUTATIONS, "follows the parents' directed arcs"),
        "route-exchange": Entry(Toolkit.route_exchange, ROUTED, "takes over some of the other parent's routes"),
        "best-cost-route": Entry(Toolkit.best_cost_route, ROUTED, "reinserts the points of one of its routes"),
        "uniform": Entry(genes.uniform, Trait.FREE_GENES, "each key from either parent"),
    },
    "mutation": {
        "swap": Entry(genes.swap, Trait.NONE, "two genes change places"),
        "relocate": Entry(genes.relocate, PERMUTATIONS, "one gene moves"),
        "inversion": Entry(genes.inversion, PERMUTATIONS, "a stretch is reversed"),
        "scramble": Entry(genes.scramble, PERMUTATIONS, "a stretch of up to 8 genes is shuffled"),
        "tail-exchange": Entry(_given_instance(exchange_tails), ROUTED, "two routes swap their ends"),
        "2-node": Entry(_given_instance(exchange_nodes, 2), ROUTED, "the paper's, of 2 stops"),
        "3-node": Entry(_given_instance(exchange_nodes, 3), ROUTED, "the paper's, of 3 stops"),
        "ruin-and-recreate": Entry(Toolkit.ruin_and_recreate, ROUTED, "removes strings of stops, reinserts them"),
        "local-search": Entry(Toolkit.local_search, ROUTED, "a short descent over all the solver's moves"),
        "reset": Entry(genes.reset, KEYS, "one key is drawn again"),
    },
}


def fitting(kind: Kind, encoding: Encoding) -> list[str]:
    return [name for name, entry in CATALOGUE[kind].items() if entry.needs in encoding.traits]
