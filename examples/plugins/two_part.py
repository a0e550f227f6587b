"""An encoding of your own: the two-part chromosome, an order of the points and then each vehicle's number of stops.

It is no permutation, so it brings its own crossover and mutation. `encode` adds seeding and the route operators.
Where points have a fallback, the unserved ones count as one more route.
"""

import numpy as np

import mrsrp_evo as mr
from mrsrp_evo.encodings import Encoding


class TwoPart(Encoding):
    @property
    def length(self):
        return self.instance.tour_length + 1

    def random(self, count, rng):
        n, m = self.instance.n_points, self.length - self.instance.n_points
        return [np.r_[rng.permutation(n), rng.multinomial(n, np.full(m, 1 / m))] for _ in range(count)]

    def decode(self, chromosomes):
        n = self.instance.n_points
        return [np.insert(row[:n], row[n:-1].cumsum(), range(n, self.length - 1)) for row in chromosomes]

    def encode(self, tours):
        n = self.instance.n_points
        tours = [mr.Plan.from_tour(self.instance, tour).tour for tour in tours]  # with the routes in their order
        return [np.r_[tour[tour < n], np.diff(np.flatnonzero(np.r_[n, tour, n] >= n)) - 1] for tour in tours]


def cross(first, second, rng, instance):
    """The first parent's head and counts, and its other points in the second parent's order."""
    n = instance.n_points
    head = first[: rng.integers(n)]
    return np.r_[head, second[:n][~np.isin(second[:n], head)], first[n:]]


def shift(parent, rng, instance):
    """Two points change places, or one route gives up a stop and another gains one."""
    child, n = parent.copy(), instance.n_points
    if rng.random() < 0.5:
        places = rng.integers(n, size=2)
        child[places] = child[places[::-1]]
    else:
        child[n + rng.choice(np.flatnonzero(child[n:]))] -= 1
        child[n + rng.integers(len(child) - n)] += 1
    return child


if __name__ == "__main__":
    operators = {"crossover": [cross, "best-cost-route"], "mutation": shift, "adaptive": "ucb"}
    result = mr.solve(mr.load("melbourne"), "ga-pymoo", encoding=TwoPart, population=60, generations=30, **operators)
    print(result.plan)
    for score in result.details["operators"]:
        print(f"{score['name']}: {score['improvements']} improvements in {score['uses']} uses")
