"""A user's encodings, penalties, seeding and policy. Tests also load this file by name, as a plug-in."""

import numpy as np

import mrsrp_evo as mr
from mrsrp_evo.encodings import Encoding


class Dealt(Encoding):
    """The points are dealt to the vehicles in turn."""

    def decode(self, chromosomes):
        m = self.instance.n_vehicles
        return [mr.Plan(self.instance, [row[v::m] for v in range(m)]).tour for row in chromosomes]


class Mirrored(Encoding):
    """A tour, from its end."""

    def __init__(self, instance):
        super().__init__(instance)
        self.length = instance.tour_length

    def decode(self, chromosomes):
        return chromosomes[:, ::-1]

    encode = decode


class Ranked(Dealt):
    def random(self, count, rng):
        return rng.random((count, self.length))

    def decode(self, chromosomes):
        return super().decode(np.argsort(chromosomes))


class Assigned(Encoding):
    """A vehicle for each point."""

    def random(self, count, rng):
        return rng.integers(self.instance.n_vehicles, size=(count, self.length))

    def decode(self, chromosomes):
        vehicles = range(self.instance.n_vehicles)
        return [mr.Plan(self.instance, [np.flatnonzero(row == v) for v in vehicles]).tour for row in chromosomes]


def rising(values, violation, generation):
    return values + generation**2 * violation[:, None]


def relative(values, violation, generation):
    """It depends on who else is there."""
    return values + generation * violation[:, None] * values.std(axis=0) / (1 + violation.mean())


def shuffled(instance, rng):
    return mr.Plan.from_tour(instance, rng.permutation(instance.tour_length))


class Sticky:
    """Its state depends on its own draws, and on the order of its calls."""

    def __init__(self, count):
        self.weights = np.ones(count)

    def choose(self, rng):
        self.weights[index := rng.choice(len(self.weights), p=self.weights / self.weights.sum())] += rng.random()
        return index

    def update(self, index, reward):
        self.weights[index] = 0.8 * self.weights[index] + 5 * reward
