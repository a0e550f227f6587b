"""DEAP's selections, for populations of any size."""

import random
from collections.abc import Sequence

from deap import tools

from mrsrp_evo.problems._deap_types import Individual


def select_survivors(individuals: Sequence[Individual], k: int) -> list[Individual]:
    """`selNSGA2` with its fast sort."""
    return tools.selNSGA2(list(individuals), min(k, len(individuals)), nd="log") if individuals else []


def select_winners(individuals: Sequence[Individual], k: int, entrants: int) -> list[Individual]:
    """Tournaments that nobody wins twice."""
    waiting = list(individuals)
    winners: list[Individual] = []
    while waiting and len(winners) < k:
        rows = random.choices(range(len(waiting)), k=entrants)
        winners.append(waiting.pop(max(rows, key=lambda row: waiting[row].fitness)))
    return winners


def select_parents(individuals: Sequence[Individual], k: int) -> list[Individual]:
    """`selTournamentDCD`, which by itself needs crowding distances and a multiple of 4."""
    if not all(hasattr(individual.fitness, "crowding_dist") for individual in individuals):
        select_survivors(individuals, len(individuals))
    chosen: list[Individual] = []
    while len(chosen) < k:
        entrants = [*individuals, *random.choices(individuals, k=-len(individuals) % 4)]
        chosen += tools.selTournamentDCD(entrants, len(entrants))
    return chosen[:k]
