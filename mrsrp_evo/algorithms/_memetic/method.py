"""The memetic solver as the default method of `solve`."""

from collections.abc import Callable
from typing import Any

from mrsrp_evo.algorithms._memetic.breeding import Breeding
from mrsrp_evo.algorithms._memetic.driver import Driver
from mrsrp_evo.algorithms._memetic.search import MemeticSearch
from mrsrp_evo.algorithms._memetic.settings import MemeticSettings, SharedSettings
from mrsrp_evo.encodings._encodings import Delimited
from mrsrp_evo.heuristics._seeding import Seeder
from mrsrp_evo.model import Instance
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._method import Method
from mrsrp_evo.runs._run import ActiveRun


def default_budget(instance: Instance) -> Budget:
    """In evaluations, so that one seed gives one result: a second or two at 17 points, and a minute at most."""
    n = instance.n_points
    return Budget(evaluations=min(20_000 * n, 400_000, 300_000_000 // n))


def check_memetic(instance: Instance, objectives: Objectives, settings: SharedSettings) -> None:
    # A front has other objectives to steer by, and follows a plain Python one by mutation.
    objectives.require_compiled(ceilings_only=len(objectives) > 1)
    Seeder(Delimited(instance), settings.seeding, settings.plans, only_check=True)
    settings.parts(instance)
    Breeding(instance, objectives, settings)


def memetic_method(driver: Callable[[ActiveRun, Any], Driver], settings: type[SharedSettings], *kernels: str) -> Method:
    def search(run: ActiveRun, chosen: SharedSettings) -> None:
        driver(run, chosen).search()

    return Method(search, settings, default_budget, check_memetic, any_objective=True, resumable=True, kernels=kernels)


MEMETIC = memetic_method(MemeticSearch, MemeticSettings, "solve")
