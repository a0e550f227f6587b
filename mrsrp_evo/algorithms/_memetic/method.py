"""The memetic solver as the default method of `solve`."""

from pydantic import Field

from mrsrp_evo._base.errors import InputError
from mrsrp_evo.algorithms._memetic.search import MemeticSearch
from mrsrp_evo.algorithms._seeded import SeededSettings
from mrsrp_evo.encodings._encodings import Delimited
from mrsrp_evo.heuristics._seeding import Seeder
from mrsrp_evo.model import OBJECTIVES, Instance
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._method import Method
from mrsrp_evo.runs._run import Run


class MemeticSettings(SeededSettings):
    workers: int = Field(1, ge=1, le=256)


def default_budget(instance: Instance) -> Budget:
    """In evaluations, so that one seed gives one result: a second or two at 17 points, and a minute at most."""
    n = instance.n_points
    return Budget(evaluations=min(20_000 * n, 400_000, 300_000_000 // n))


def check_memetic(instance: Instance, objectives: Objectives, settings: MemeticSettings) -> None:
    if len(objectives) == 1 and not objectives.built_in:
        raise InputError(f"it minimises one of {', '.join(OBJECTIVES)}; for your own objective use ga-pymoo")
    Seeder(Delimited(instance), settings.seeding, settings.plans)


def start_search(run: Run, settings: MemeticSettings) -> MemeticSearch:
    seeder = Seeder(Delimited(run.instance), settings.seeding, settings.plans)
    return MemeticSearch(run, bool(seeder.share), seeder.own, settings.workers)


def _solve(run: Run, settings: MemeticSettings) -> None:
    if run.resumed is not None and run.finished:
        return
    search = start_search(run, settings)
    search.step()
    while not run.finished:
        search.step()


MEMETIC = Method(_solve, MemeticSettings, default_budget, check_memetic, any_objective=True, resumable=True)
