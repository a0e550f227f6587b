"""The paper's GA and NSGA-II, on DEAP's own machinery."""

import random
from typing import Any

import numpy as np
from deap import algorithms, base, tools

from mrsrp_evo.algorithms._checkpoint import reading_state
from mrsrp_evo.algorithms._evolution.shared import (
    MATING_ROUNDS,
    EvolutionSettings,
    GASettings,
    RecordedProblem,
    check_evolution,
    front_budget,
    ga_budget,
    storable,
)
from mrsrp_evo.algorithms._seeded import borrowed_generators
from mrsrp_evo.heuristics._seeding import Seeder
from mrsrp_evo.problems._deap import Breeder
from mrsrp_evo.problems._deap_judge import Judge
from mrsrp_evo.problems._deap_types import Individual
from mrsrp_evo.problems._variation import Variation
from mrsrp_evo.runs._method import Method
from mrsrp_evo.runs._run import Run, State


def _evolve(run: Run, settings: EvolutionSettings) -> None:
    problem = RecordedProblem(run, settings)
    judge = Judge(problem)
    variation = Variation(problem, judge.quality, **settings.operators())
    breeder = Breeder(judge, variation, Seeder(problem._encoding, settings.seeding, settings.plans))
    toolbox = breeder.toolbox()

    def survivors(individuals: list[Individual]) -> list[Individual]:
        if not isinstance(settings, GASettings):
            return toolbox.select(individuals, settings.population)
        with breeder.between_generations(individuals):
            return tools.selBest(individuals, settings.survivors)

    def end_generation() -> None:
        problem.note_diversity(population)
        run.end_generation(lambda: _state(population, breeder, problem))

    brood = settings.population - (settings.survivors if isinstance(settings, GASettings) else 0)
    with borrowed_generators(run.seed), problem.evolving(variation):
        if run.resumed is not None:
            with reading_state(run), problem.unrecorded():
                population = _restore(run.resumed, breeder, problem)
        else:
            population = survivors(_evaluated(toolbox, toolbox.unique(toolbox.population(n=settings.population))))
            end_generation()
        while not run.finished:
            children = _new_children(toolbox, breeder, population, brood, settings)
            if not children:
                run.note("The run ended early, because mating found no new child.")
                break
            population = survivors(population + _evaluated(toolbox, children))
            end_generation()


def _new_children(
    toolbox: base.Toolbox,
    breeder: Breeder,
    population: list[Individual],
    count: int,
    settings: EvolutionSettings,
) -> list[Individual]:
    """Children unlike any individual there is, as pymoo's mating makes them."""
    seen = set(_identities(breeder, population))
    children: list[Individual] = []
    for _ in range(MATING_ROUNDS):
        missing = count - len(children)
        if not missing:
            break
        parents = toolbox.select_parents(population, missing + missing % 2)
        brood = algorithms.varAnd(parents, toolbox, settings.crossover_probability, settings.mutation_probability)
        for child in brood:
            del child.identity  # cloned from its parent
        for child, identity in zip(brood, _identities(breeder, brood), strict=True):
            if len(children) < count and identity not in seen:
                seen.add(identity)
                children.append(child)
    return children


def _identities(breeder: Breeder, individuals: list[Any]) -> list[int]:
    """Remembered on each individual, since every generation asks again."""
    new = [individual for individual in individuals if not hasattr(individual, "identity")]
    for individual, identity in zip(new, breeder.identities(new), strict=True):
        individual.identity = identity
    return [individual.identity for individual in individuals]


def _evaluated(toolbox: base.Toolbox, individuals: list[Individual]) -> list[Individual]:
    for individual, score in zip(individuals, toolbox.map(toolbox.evaluate, individuals), strict=True):
        individual.fitness.values = score
    return individuals


def _state(population: list[Individual], breeder: Breeder, problem: RecordedProblem) -> State:
    return problem.shared_state(breeder.variation, breeder.judge.penalty) | {
        "population": np.array(population),
        "crowding": storable(getattr(individual.fitness, "crowding_dist", 0.0) for individual in population),
        "random": random.getstate()[1],
    }


def _restore(state: State, breeder: Breeder, problem: RecordedProblem) -> list[Individual]:
    breeder.judge.penalty = problem.restore_shared(state, breeder.variation)
    random.setstate((random.Random.VERSION, tuple(state["random"]), None))
    population = _evaluated(breeder.toolbox(), [breeder.individual(genes) for genes in state["population"]])
    for individual, crowding in zip(population, state["crowding"], strict=True):
        individual.fitness.crowding_dist = float(crowding)
    return population


GA = Method(_evolve, GASettings, ga_budget, check_evolution, any_objective=True, resumable=True)
NSGA2 = Method(_evolve, EvolutionSettings, front_budget, check_evolution, any_objective=True, resumable=True)
