"""How a method is seeded: its first plans, and the global generators that other people's code draws on."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from mrsrp_evo._base.errors import warn
from mrsrp_evo._base.generators import generator_states, seed_generators, set_generators
from mrsrp_evo._base.plugins import KIND_OF_SETTING, is_own
from mrsrp_evo.algorithms._checkpoint import reading_state
from mrsrp_evo.fronts import Front
from mrsrp_evo.heuristics._seeding import NAMED_SHARES, seeded_share
from mrsrp_evo.model import Plan
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.runs._run import ActiveRun
from mrsrp_evo.runs._settings import Settings, plain

# Text such as "true" is a flag, and anything else is checked as a policy.
Adaptive = Annotated[bool | object, Field(union_mode="left_to_right")]


def _listed(plans: Any) -> Any:
    return [plans] if isinstance(plans, Plan) else plans.plans if isinstance(plans, Front) else plans


Plans = Annotated[Sequence[Plan], BeforeValidator(_listed)]


class SeededSettings(Settings):
    seeding: str | float | Callable[..., Any] = "heuristics"
    plans: Plans = ()

    @field_validator("seeding", mode="before")
    @classmethod
    def _known_seeding(cls, value: Any) -> Any:
        with suppress(ValueError):
            value = float(value) if isinstance(value, str) else value
        share = seeded_share(value)
        return value if isinstance(value, str) or callable(value) else share


def calls_own_code(objectives: Objectives, settings: Settings) -> bool:
    """Whether an objective or a setting is a function of the user's, or names one."""

    def holds_own(key: str, value: Any) -> bool:
        if isinstance(value, list | tuple):
            return any(holds_own(key, item) for item in value)
        if isinstance(value, str) and key in KIND_OF_SETTING and value not in NAMED_SHARES:
            return any(is_own(KIND_OF_SETTING[key], name.strip()) for name in value.split(","))
        return callable(value)

    return not objectives.built_in or any(holds_own(key, value) for key, value in settings)


@contextmanager
def borrowed_generators(run: ActiveRun, workers: int) -> Iterator[None]:
    """DEAP and many users' functions draw on the global generators, which the caller gets back as they were."""
    callers, run.borrows = generator_states(), True
    try:
        seed_generators(run.seed)
        with reading_state(run):
            if run.resumed is not None and "generators" in run.resumed:
                set_generators(run.resumed["generators"])
        before = plain(generator_states()[:2]) if workers > 1 else None
        yield
        if workers > 1 and before != plain(generator_states()[:2]):
            cause = "your code drew on np.random or random, which the workers share; draw on `rng` instead"
            warn("workers", f"this run cannot be repeated from its seed, because {cause}")
    finally:
        set_generators(callers)
