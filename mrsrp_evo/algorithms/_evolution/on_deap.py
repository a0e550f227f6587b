"""The paper's GA and NSGA-II, on DEAP's own machinery."""

import random
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from deap import algorithms, base, tools

from mrsrp_evo.algorithms._checkpoint import reading_state
from mrsrp_evo.algorithms._evolution.shared import EvolutionSettings, GASettings, RecordedProblem, storable
from mrsrp_evo.problems._deap import Breeder, deap_toolbox
from mrsrp_evo.problems._deap_types import Individual
from mrsrp_evo.runs._meter import active_meter
from mrsrp_evo.runs._run import ActiveRun, State


def _evolve(run: ActiveRun, settings: EvolutionSettings) -> None:
    problem = RecordedProblem(run, settings)
    toolbox = deap_toolbox(problem, seeding=settings.seeding, plans=settings.plans, **settings.operators())
    breeder: Breeder = toolbox._parts

    def survivors(individuals: list[Individual]) -> list[Individual]:
        if not isinstance(settings, GASettings):
            return breeder.select(individuals, settings.population)
        with breeder.between_generations(individuals):
            return tools.selBest(individuals, settings.survivors)

    brood = settings.population - (settings.survivors if isinstance(settings, GASettings) else 0)
    with problem.evolving(breeder.variation):
        population: list[Individual] = []
        if run.resumed is not None:
            with reading_state(run), problem.unrecorded():
                population = _restore(run.resumed, breeder, problem)
        while not population or not run.finished:
            if not population:
                children = breeder.unique(breeder.population(settings.population))
            elif not (children := _new_children(toolbox, population, brood, settings)):
                run.end_if_finished()
                run.note("The run ended early, because mating found no new child.")
                break
            population = survivors(population + _evaluated(breeder, children))
            problem.note_population(population)
            run.end_generation(partial(_state, population, breeder, problem))


def _new_children(toolbox: base.Toolbox, population: list[Any], count: int, settings: EvolutionSettings) -> list[Any]:
    """Children unlike any individual there is, as pymoo's mating makes them."""
    seen = set(_identities(toolbox._parts, population))
    children: list[Individual] = []
    for _ in range(settings.mating_rounds):
        missing = count - len(children)
        if not missing or not active_meter().seconds_left:
            break
        parents = toolbox.select_parents(population, missing + missing % 2)
        brood = algorithms.varAnd(parents, toolbox, settings.crossover_probability, settings.mutation_probability)
        for child in brood:
            del child.identity  # cloned from its parent
        for child, identity in zip(brood, _identities(toolbox._parts, brood), strict=True):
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


def _evaluated(breeder: Breeder, individuals: list[Individual]) -> list[Individual]:
    for individual, score in zip(individuals, breeder.map(breeder.evaluate, individuals), strict=True):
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
    breeder.judge.generations.present = problem._run.generations
    population = _evaluated(breeder, [breeder.individual(genes) for genes in state["population"]])
    breeder.judge.generations.selecting(population)
    for individual, crowding in zip(population, state["crowding"], strict=True):
        individual.fitness.crowding_dist = float(crowding)
    problem.note_population(population)
    return population


GA, NSGA2 = (replace(kind.method(_evolve), draws_globally=True) for kind in (GASettings, EvolutionSettings))
