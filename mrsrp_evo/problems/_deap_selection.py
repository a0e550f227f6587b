"""DEAP's NSGA-II selections, for populations of any size and with feasibility first where asked for."""

import random
from collections.abc import Sequence

from deap import tools

from mrsrp_evo.problems._deap_types import Individual


def select_survivors(individuals: Sequence[Individual], k: int) -> list[Individual]:
    """`selNSGA2` with its fast sort, which ignores `dominates` and so is given only the feasible."""
    ranked: list[Individual] = []
    violators: list[Individual] = []
    for individual in individuals:
        fitness = individual.fitness
        (violators if fitness.feasibility_first and fitness.violation else ranked).append(individual)
    chosen = tools.selNSGA2(ranked, min(k, len(ranked)), nd="log") if ranked else []
    for individual in violators:
        individual.fitness.crowding_dist = 0.0
    return chosen + sorted(violators, key=lambda individual: individual.fitness.violation)[: k - len(chosen)]


def select_parents(individuals: Sequence[Individual], k: int) -> list[Individual]:
    """`selTournamentDCD`, which by itself needs crowding distances and a multiple of 4."""
    if not all(hasattr(individual.fitness, "crowding_dist") for individual in individuals):
        select_survivors(individuals, len(individuals))
    chosen: list[Individual] = []
    while len(chosen) < k:
        entrants = [*individuals, *random.choices(individuals, k=-len(individuals) % 4)]
        chosen += tools.selTournamentDCD(entrants, len(entrants))
    return chosen[:k]
