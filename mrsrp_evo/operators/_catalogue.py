"""The built-in operators by name, and the encodings each one fits."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from mrsrp_evo.operators import _gene_kernels as genes
from mrsrp_evo.operators._route_kernels import exchange_nodes, exchange_tails
from mrsrp_evo.operators._toolkit import Toolkit

Kind = Literal["crossover", "mutation"]

PERMUTATIONS = ("delimited", "priority", "split")
# `priority` is left out because it cannot hold most of the plans that such operators make.
ROUTED = ("delimited", "split", "keys")


class Entry(NamedTuple):
    """An operator that fits `ROUTED` works on tours and takes a Toolkit first; the others work on genes."""

    function: Callable[..., Any]
    encodings: tuple[str, ...]
    summary: str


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
        "uniform": Entry(genes.uniform, ("keys",), "each key from either parent"),
    },
    "mutation": {
        "swap": Entry(genes.swap, (*PERMUTATIONS, "keys"), "two genes change places"),
        "relocate": Entry(genes.relocate, PERMUTATIONS, "one gene moves"),
        "inversion": Entry(genes.inversion, PERMUTATIONS, "a stretch is reversed"),
        "scramble": Entry(genes.scramble, PERMUTATIONS, "a stretch of up to 8 genes is shuffled"),
        "tail-exchange": Entry(
            lambda kit, tours, rng: exchange_tails(kit.instance, tours, rng),
            ROUTED,
            "two routes swap their ends",
        ),
        "2-node": Entry(
            lambda kit, tours, rng: exchange_nodes(kit.instance, tours, rng, 2),
            ROUTED,
            "the paper's, of 2 stops",
        ),
        "3-node": Entry(
            lambda kit, tours, rng: exchange_nodes(kit.instance, tours, rng, 3),
            ROUTED,
            "the paper's, of 3 stops",
        ),
        "ruin-and-recreate": Entry(Toolkit.ruin_and_recreate, ROUTED, "removes strings of stops, reinserts them"),
        "local-search": Entry(Toolkit.local_search, ROUTED, "a short descent over all the solver's moves"),
        "reset": Entry(genes.reset, ("keys",), "one key is drawn again"),
    },
}
