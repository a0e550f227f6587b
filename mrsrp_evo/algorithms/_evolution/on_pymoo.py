"""The paper's GA and the stock multi-objective algorithms, on pymoo's own machinery."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pydantic import field_validator
from pymoo.core.population import Population
from pymoo.core.termination import NoTermination

from mrsrp_evo._base.errors import InputError
from mrsrp_evo.algorithms._checkpoint import reading_state
from mrsrp_evo.algorithms._evolution import pymoo_algorithms as algorithms
from mrsrp_evo.algorithms._evolution.shared import EvolutionSettings, GASettings, RecordedProblem, storable
from mrsrp_evo.problems import pymoo_operators
from mrsrp_evo.problems._pymoo_traps import judge_duplicates_by_plan
from mrsrp_evo.problems._statistics import variation_of
from mrsrp_evo.problems._supervisor import supervisor_of
from mrsrp_evo.runs._run import ActiveRun, State

# What selection reads from individuals, and what survival remembers between generations.
MARKS = ("rank", "crowding")
NORMALISATION = ("ideal_point", "worst_point", "nadir_point", "extreme_points")


class MOEADSettings(EvolutionSettings):
    constraints: Any = "penalty"

    @field_validator("constraints")
    @classmethod
    def _not_explicit(cls, value: Any) -> Any:
        if isinstance(value, str) and value == "explicit":
            raise InputError(
                "setting 'constraints': pymoo's MOEA/D takes 'penalty', 'adaptive', 'repair' or a function"
            )
        return value


def _evolve(
    build: Callable[[ActiveRun, Any, dict[str, Any]], Any], run: ActiveRun, settings: EvolutionSettings
) -> None:
    problem = RecordedProblem(run, settings)
    chosen = {"seeding", "plans", "crossover_probability", "mutation_probability"}
    operators = pymoo_operators(problem, **settings.operators(), **{key: getattr(settings, key) for key in chosen})
    with run.clock.paused():  # importing the algorithm is no search
        algorithm = build(run, settings, operators)
    algorithm.setup(problem, termination=NoTermination(), seed=run.seed)
    algorithm.random_state = run.rng
    algorithm.mating.n_max_iterations = settings.mating_rounds
    variation = variation_of(algorithm)
    if run.resumed is not None:
        with reading_state(run), problem.unrecorded():
            _restore(algorithm, problem, run.resumed)
    with problem.evolving(variation):
        while not algorithm.is_initialized or not run.finished:
            generation = algorithm.n_gen
            children = algorithm.infill()
            if children is None and algorithm.termination.force_termination:
                run.end_if_finished()
                run.note("The run ended early, because mating found no new child.")
                break
            if children is not None:
                algorithm.evaluator.eval(problem, children, algorithm=algorithm)
            algorithm.advance(children)
            if algorithm.n_gen != generation:  # MOEA/D advances one child at a time
                variation.settle()
                problem.note_population(algorithm.pop)
                run.end_generation(lambda: _state(algorithm, problem))


def _state(algorithm: Any, problem: RecordedProblem) -> State:
    norm = {key: getattr(getattr(algorithm.survival, "norm", None), key, None) for key in NORMALISATION}
    state = problem.shared_state(variation_of(algorithm), supervisor_of(algorithm, problem).penalty)
    if problem._own_penalty is not None:  # which may have weighed the survivors against those that are gone
        state["F"] = algorithm.pop.get("F")
    return state | {
        "population": algorithm.pop.get("X"),
        "marks": {key: storable(algorithm.pop.get(key, to_numpy=False)) for key in MARKS},
        "normalisation": {key: storable(np.ravel(value)) for key, value in norm.items() if value is not None},
        "ideal": storable(getattr(algorithm, "ideal", ())),
    }


def _restore(algorithm: Any, problem: RecordedProblem, state: State) -> None:
    judge_duplicates_by_plan(algorithm, problem._encoding)
    supervisor = supervisor_of(algorithm, problem)
    algorithm._initialize()
    algorithm.n_gen = problem._run.generations
    if (penalty := problem.restore_shared(state, variation_of(algorithm))) is not None:
        supervisor.penalty = penalty
    algorithm.pop = Population.new("X", problem._encoding.checked(state["population"]))
    algorithm.evaluator.eval(problem, algorithm.pop, algorithm=algorithm)
    supervisor.rescore(algorithm.pop)
    if problem._own_penalty is not None:
        algorithm.pop.set("F", np.array(state["F"], float).reshape(len(algorithm.pop), problem.n_obj))
    for key in MARKS:
        algorithm.pop.set(key, [None if mark == "nan" else float(mark) for mark in state["marks"][key]])
    for key, numbers in state["normalisation"].items():
        if key in NORMALISATION:
            shape = (-1, problem.n_obj) if key == "extreme_points" else (-1,)
            setattr(algorithm.survival.norm, key, np.array(numbers, float).reshape(shape))
    if state["ideal"]:
        algorithm.ideal = np.array(state["ideal"], float)
    algorithm.opt = algorithm.pop
    problem.note_population(algorithm.pop)
    algorithm.is_initialized, algorithm.n_gen = True, problem._run.generations + 1


GA = GASettings.method(partial(_evolve, algorithms.PapersGA))
NSGA2 = EvolutionSettings.method(partial(_evolve, algorithms.nsga2))
NSGA3 = EvolutionSettings.method(partial(_evolve, algorithms.nsga3))
SMS_EMOA = EvolutionSettings.method(partial(_evolve, algorithms.sms_emoa))
MOEAD = MOEADSettings.method(partial(_evolve, algorithms.moead))
