"""Operators that treat a chromosome as a row of genes, with no regard for routes.

A crossover takes two arrays of parents and gives one child for each pair. A mutation gives changed copies,
and always changes a chromosome of two or more different genes.
"""

from collections.abc import Callable

import numpy as np

from mrsrp_evo._base.compiling import Ints, inlined, kernel
from mrsrp_evo._base.stream import Stream, below, new_stream, random_bits, two_below
from mrsrp_evo.encodings._encodings import Genes

LONGEST_SCRAMBLE = 8


def _crossover(cross: Callable[..., None]) -> Callable[[Genes, Genes, np.random.Generator], Genes]:
    def apply(first: Genes, second: Genes, rng: np.random.Generator) -> Genes:
        children = first.copy()
        if first.shape[1] > 1:
            cross(first, second, children, np.empty((4, first.shape[1]), np.int64), new_stream(rng))
        return children

    return apply


def _mutation(mutate: Callable[..., None]) -> Callable[[Genes, np.random.Generator], Genes]:
    def apply(parents: Genes, rng: np.random.Generator) -> Genes:
        children = parents.copy()
        if parents.shape[1] > 1:
            mutate(children, new_stream(rng))
        return children

    return apply


@inlined
def _fill_in_order(first: Ints, second: Ints, child: Ints, kept: Ints, spare: Ints) -> None:
    """Positions whose gene is not `kept` get the other genes, in the order they have in `second`."""
    count = 0
    for gene in second:
        spare[count] = gene
        count += 1 - kept[np.uint32(gene)]
        if count == len(spare):
            break
    count = 0
    for position in range(len(first)):
        stays = kept[np.uint32(first[position])]
        child[position] = first[position] if stays else spare[count]
        count += 1 - stays


@inlined
def _keep_stretch(first: Ints, second: Ints, child: Ints, start: int, end: int, scratch: Ints) -> None:
    for position in range(len(first)):
        scratch[0, np.uint32(first[position])] = start <= position < end
    _fill_in_order(first, second, child, scratch[0], scratch[1])


@kernel
def _single_point(firsts: Ints, seconds: Ints, children: Ints, scratch: Ints, stream: Stream) -> None:
    for row in range(len(children)):
        cut = 1 + below(stream, children.shape[1] - 1)
        _keep_stretch(firsts[row], seconds[row], children[row], 0, cut, scratch)


@kernel
def _order(firsts: Ints, seconds: Ints, children: Ints, scratch: Ints, stream: Stream) -> None:
    for row in range(len(children)):
        start, end = two_below(stream, children.shape[1] + 1)
        _keep_stretch(firsts[row], seconds[row], children[row], start, end, scratch)


@kernel
def _position_based(firsts: Ints, seconds: Ints, children: Ints, scratch: Ints, stream: Stream) -> None:
    for row in range(len(children)):
        for gene in range(children.shape[1]):
            scratch[0, gene] = random_bits(stream) & 1
        _fill_in_order(firsts[row], seconds[row], children[row], scratch[0], scratch[1])


@kernel
def _partially_matched(firsts: Ints, seconds: Ints, children: Ints, scratch: Ints, stream: Stream) -> None:
    where = scratch[0]
    for row in range(len(children)):
        child = children[row]
        for position in range(len(child)):
            where[np.uint32(child[position])] = position
        start, end = two_below(stream, len(child) + 1)
        for position in range(start, end):
            wanted, displaced = seconds[row, position], child[position]
            source = where[np.uint32(wanted)]
            child[np.uint32(source)], where[np.uint32(displaced)] = displaced, source
            child[position] = wanted


@kernel
def _cycle(firsts: Ints, seconds: Ints, children: Ints, scratch: Ints, stream: Stream) -> None:
    where, done = scratch[0], scratch[1]
    for row in range(len(children)):
        first, second = firsts[row], seconds[row]
        for position in range(len(first)):
            where[first[position]], done[position] = position, first[position] == second[position]
        from_second = False
        for position in range(len(first)):
            if not done[position]:
                at = position
                while not done[at]:
                    done[at], children[row, at] = 1, second[at] if from_second else first[at]
                    at = where[second[at]]
                from_second = not from_second


@inlined
def _open(where: Ints, gene: int) -> bool:
    return gene >= 0 and where[gene] >= 0


@kernel
def _edge(firsts: Ints, seconds: Ints, children: Ints, scratch: Ints, stream: Stream) -> None:
    after_first, after_second, waiting, where = scratch[0], scratch[1], scratch[2], scratch[3]
    length = children.shape[1]
    for row in range(len(children)):
        for position in range(length):
            last = position == length - 1
            after_first[firsts[row, position]] = -1 if last else firsts[row, position + 1]
            after_second[seconds[row, position]] = -1 if last else seconds[row, position + 1]
            waiting[position] = where[position] = position
        gene = firsts[row, 0]
        for position in range(length):
            children[row, position] = gene
            left = length - position - 1
            waiting[where[gene]], where[waiting[left]] = waiting[left], where[gene]
            where[gene] = -1
            one, other = after_first[gene], after_second[gene]
            if _open(where, one) and _open(where, other):
                # The gene with fewer ways on is the one more likely to be stranded later.
                ways = int(_open(where, after_first[one])) + int(_open(where, after_second[one]))
                ways -= int(_open(where, after_first[other])) + int(_open(where, after_second[other]))
                gene = one if ways < 0 or (ways == 0 and random_bits(stream) & 1) else other
            elif _open(where, one) or _open(where, other):
                gene = one if _open(where, one) else other
            elif left:
                gene = waiting[below(stream, left)]


@kernel
def _uniform(firsts: Genes, seconds: Genes, children: Genes, scratch: Ints, stream: Stream) -> None:
    for row in range(len(children)):
        for position in range(children.shape[1]):
            if random_bits(stream) & 1:
                children[row, position] = seconds[row, position]


@kernel
def _swap(rows: Genes, stream: Stream) -> None:
    for row in rows:
        a, b = two_below(stream, len(row))
        row[a], row[b] = row[b], row[a]


@kernel
def _relocate(rows: Ints, stream: Stream) -> None:
    for row in rows:
        source, target = two_below(stream, len(row))
        if random_bits(stream) & 1:
            source, target = target, source
        gene, step = row[source], 1 if target > source else -1
        for position in range(source, target, step):
            row[position] = row[position + step]
        row[target] = gene


@kernel
def _inversion(rows: Ints, stream: Stream) -> None:
    for row in rows:
        a, b = two_below(stream, len(row))
        for k in range((b - a + 1) // 2):
            row[a + k], row[b - k] = row[b - k], row[a + k]


@kernel
def _scramble(rows: Ints, stream: Stream) -> None:
    for row in rows:
        size = 2 + below(stream, min(len(row), LONGEST_SCRAMBLE) - 1)
        stretch = row[below(stream, len(row) - size + 1) :]
        changed = False
        while not changed:
            for k in range(size - 1, 0, -1):
                other = below(stream, k + 1)
                stretch[k], stretch[other] = stretch[other], stretch[k]
                changed |= other != k


def reset(parents: Genes, rng: np.random.Generator) -> Genes:
    children = parents.copy()
    children[np.arange(len(parents)), rng.integers(parents.shape[1], size=len(parents))] = rng.random(len(parents))
    return children


single_point = _crossover(_single_point)
order = _crossover(_order)
position_based = _crossover(_position_based)
partially_matched = _crossover(_partially_matched)
cycle = _crossover(_cycle)
edge = _crossover(_edge)
uniform = _crossover(_uniform)
swap = _mutation(_swap)
relocate = _mutation(_relocate)
inversion = _mutation(_inversion)
scramble = _mutation(_scramble)
