import itertools

import numpy as np
import pytest
from hypothesis import given, settings

import mrsrp_evo as mr
from mrsrp_evo.encodings._encodings import find_encoding
from mrsrp_evo.operators import _gene_kernels as genes
from mrsrp_evo.operators import check_operator
from mrsrp_evo.operators._catalogue import CATALOGUE
from mrsrp_evo.operators._operator import Operator
from mrsrp_evo.operators._route_kernels import exchange_nodes, exchange_tails
from mrsrp_evo.operators._toolkit import Toolkit
from mrsrp_evo.problems import MRSRPProblem, pymoo_operators
from tests.cases import case, instances, seeds

FITTING = [
    (kind, name, encoding)
    for kind, entries in CATALOGUE.items()
    for name, entry in entries.items()
    for encoding in entry.encodings
]


def parents(count=200, length=12):
    rng = np.random.default_rng(1)
    return *rng.permuted(np.tile(np.arange(length), (2, count, 1)), axis=2), rng


@pytest.mark.parametrize(("kind", "name", "encoding"), FITTING)
@settings(max_examples=15)
@given(instance=instances(), seed=seeds)
def test_children_are_valid_parents_untouched_and_seeds_repeat(kind, name, encoding, instance, seed):
    coding = find_encoding(encoding)(instance)
    operator = Operator(kind, name, coding, Toolkit(instance))
    family = [coding.random(4, np.random.default_rng(seed + k)) for k in range(1 + (kind == "crossover"))]
    before = np.array(family)
    children = operator(family, np.random.default_rng(seed))
    assert np.array_equal(family, before)
    assert np.array_equal(children, operator(family, np.random.default_rng(seed)))
    for child in np.vstack(children):
        if encoding == "keys":
            assert ((child >= 0) & (child <= 1)).all()
        else:
            assert sorted(child) == list(range(coding.length))


@pytest.mark.parametrize(("kind", "name", "encoding"), FITTING)
def test_every_operator_makes_something_new(kind, name, encoding):
    assert check_operator(name, kind, encoding=encoding, instance=case("paper-n20-v3"), trials=10) > 0.4


@pytest.mark.parametrize(
    "cross",
    [genes.single_point, genes.order, genes.partially_matched, genes.cycle, genes.position_based, genes.edge],
)
def test_equal_parents_give_that_parent(cross):
    first, _, rng = parents()
    assert np.array_equal(cross(first, first, rng), first)


def keeping(first, second, start, end):
    rest = [gene for gene in second if gene not in first[start:end]]
    return rest[:start] + first[start:end] + rest[start:]


def mapping(first, second, start, end):
    partner = dict(zip(second[start:end], first[start:end], strict=True))
    child = []
    for position, gene in enumerate(first):
        while not start <= position < end and gene in partner:
            gene = partner[gene]
        child.append(second[position] if start <= position < end else gene)
    return child


@pytest.mark.parametrize(
    ("cross", "textbook", "starts"),
    [
        (genes.single_point, keeping, [0]),
        (genes.order, keeping, range(12)),
        (genes.partially_matched, mapping, range(12)),
    ],
)
def test_cut_crossovers_match_their_definitions(cross, textbook, starts):
    firsts, seconds, rng = parents()
    for first, second, child in zip(
        firsts.tolist(), seconds.tolist(), cross(firsts, seconds, rng).tolist(), strict=True
    ):
        assert child in [textbook(first, second, start, end) for start in starts for end in range(start + 1, 13)]


def test_cycle_keeps_each_gene_where_a_parent_has_it():
    first, second, rng = parents()
    child = genes.cycle(first, second, rng)
    assert ((child == first) | (child == second)).all()


def test_edge_leaves_the_parents_arcs_only_at_a_dead_end():
    firsts, seconds, rng = parents()
    for first, second, child in zip(firsts, seconds, genes.edge(firsts, seconds, rng), strict=True):
        arcs = {*itertools.pairwise(first), *itertools.pairwise(second)}
        for k, arc in enumerate(itertools.pairwise(child)):
            assert arc in arcs or not any((arc[0], later) in arcs for later in child[k + 1 :])


@pytest.mark.parametrize("mutate", [genes.swap, genes.relocate, genes.inversion, genes.scramble])
@pytest.mark.parametrize("length", [2, 12])
def test_gene_mutations_always_change_the_chromosome(mutate, length):
    first, _, rng = parents(length=length)
    assert (mutate(first, rng) != first).any(axis=1).all()


@pytest.mark.parametrize("k", [2, 3])
def test_k_node_moves_k_stops_within_a_tenth_of_the_routes(k):
    plan = mr.solve(case("paper-n500-v50"), "scheduling").plan
    for tour in exchange_nodes(plan.instance, np.tile(plan.tour, (20, 1)), np.random.default_rng(1), k):
        assert (tour != plan.tour).sum() == 5 * k
        assert list(map(set, mr.Plan.from_tour(plan.instance, tour).routes)) == list(map(set, plan.routes))


def test_tail_exchange_swaps_the_ends_of_two_routes(melbourne):
    tours, _, rng = parents(length=melbourne.tour_length)
    for tour, child in zip(tours, exchange_tails(melbourne, tours, rng), strict=True):
        routes = zip(mr.Plan.from_tour(melbourne, tour).routes, mr.Plan.from_tour(melbourne, child).routes, strict=True)
        (a, new_a), (b, new_b) = [pair for pair in routes if pair[0] != pair[1]]
        cuts = itertools.product(range(len(a) + 1), range(len(b) + 1))
        assert (new_a, new_b) in [(a[:i] + b[j:], b[:j] + a[i:]) for i, j in cuts]


def test_a_misfit_is_refused_with_those_that_fit(melbourne):
    with pytest.raises(mr.InputError, match=r"'order' does not fit the 'keys' encoding.*route-exchange.*uniform"):
        pymoo_operators(MRSRPProblem(melbourne, encoding="keys"), crossover="order")
