"""The `Draft` class, and the account that charges a draft's work to a run."""

import math
import weakref
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numba.experimental import structref

from mrsrp_evo._base.compiling import Floats, Ints, kernel
from mrsrp_evo._base.errors import BadIndex, InputError, amount, shown
from mrsrp_evo._base.kernel_cache import module_stamp
from mrsrp_evo._base.stream import Stream, new_stream
from mrsrp_evo.model import Arrays, Instance, Plan
from mrsrp_evo.model._objectives import AtMost, ObjectiveLike, Objectives
from mrsrp_evo.runs._meter import BudgetSpent, Meter, active_meter
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._draft import operations, queries
from mrsrp_evo.search._draft.core import CONTROL, Core, DraftType
from mrsrp_evo.search._draft.in_numba import as_points, segment, whole
from mrsrp_evo.search._draft.operations import Insertions
from mrsrp_evo.search._kernels.recreate import Workspace
from mrsrp_evo.search._repair import generator_for
from mrsrp_evo.search._searcher import Searcher

SegmentLike = tuple[int, int, int] | tuple[int, int, int, bool]


class Draft(structref.StructRefProxy):
    """A plan under change, which may lack some points. It is the state of the default solver's own search.

    Points and vehicles are indices from 0, and a position is an index into a route. Costs are of `objective`,
    and hold no penalty; a violation is the units over any limit or ceiling, plus the closed roads driven. All but
    `plan`, `copy` and `instance` also works inside a numba function. A bad index raises `InputError`.

    Where points have fallbacks, the unserved ones are the route of the vehicle `n_vehicles`, and are not missing.

    >>> import mrsrp_evo as mr
    >>> draft = Draft(mr.solve(mr.load("melbourne"), "scheduling").plan)
    >>> draft.remove([3])
    >>> options = draft.insertions(3)
    >>> best = np.lexsort((options.added_cost, options.added_violation))[0]
    >>> draft.insert(3, options.vehicle[best], options.position[best])
    >>> draft.plan().feasible
    True
    """

    _account: "_Account"

    def __new__(cls, plan: Plan, objective: ObjectiveLike = "weighted_completion", at_most: AtMost = None) -> "Draft":
        if not isinstance(plan, Plan):
            raise InputError(f"a Draft is made from a Plan, or in a method by run.draft(tour); got {shown(plan)}")
        objectives = Objectives([objective], at_most)
        objectives.require_compiled()
        return new_draft(plan.instance, objectives, np.ones(1), plan.tour, generator_for(plan.tour), active_meter())

    @classmethod
    def _numba_box_(cls, kind: Any, memory: Any) -> Any:
        """Also for a draft that a user's numba function returns, which finds its account through the struct."""
        draft = super()._numba_box_(kind, memory)
        draft._account = _control_of(draft).account
        return draft

    @property
    def instance(self) -> Instance:
        return self._account.searcher.instance

    @property
    def arrays(self) -> Arrays:
        """`instance.arrays`."""
        return self.instance.arrays

    @property
    def n_points(self) -> int:
        return self.instance.n_points

    @property
    def n_vehicles(self) -> int:
        return self.instance.n_vehicles

    @property
    def cost(self) -> float:
        """The objective, over the points that are in the plan."""
        return queries.cost(self)

    @property
    def violation(self) -> float:
        """0 when every limit is kept. A missing point is no violation."""
        return queries.violation(self)

    @property
    def missing(self) -> Ints:
        """The points that are out of the plan."""
        return queries.missing(self)

    def size(self, vehicle: int) -> int:
        """The number of the vehicle's stops."""
        return self._read(queries.size, vehicle)

    def route(self, vehicle: int) -> Ints:
        """A copy of the vehicle's points, in visiting order."""
        return self._read(queries.route, vehicle)

    def vehicle_of(self, point: int) -> int:
        """-1 for a missing point."""
        return self._read(queries.vehicle_of, point)

    def position_of(self, point: int) -> int:
        """-1 for a missing point."""
        return self._read(queries.position_of, point)

    def completion_of(self, point: int) -> float:
        """NaN for a missing point."""
        return self._read(queries.completion_of, point)

    def neighbours(self, point: int) -> Ints:
        """Up to 48 other points, by rising travel time from this one under the commonest profile."""
        return self._read(queries.neighbours, point)

    def remove(self, points: int | Iterable[int]) -> None:
        """Take points out of the plan."""
        self._work(lambda: operations.remove(self, as_points(points), True), points)

    def removal_costs(self) -> Floats:
        """By point, what removing that one alone would add to the cost: mostly below 0, and NaN if it is missing."""
        return self._work(lambda: operations.removal_costs(self))

    def insertions(self, point: int) -> Insertions:
        """What a missing point would add at every position of every route."""
        return self._work(lambda: operations.insertions(self, whole(point)), point)

    def insert(self, point: int, vehicle: int, position: int) -> None:
        given = point, vehicle, position
        self._work(lambda: operations.insert(self, *map(whole, given)), *given)

    def price_move(self, one: SegmentLike, other: SegmentLike) -> tuple[float, float]:
        """The cost and the violation that `move` would add: both infinite if it leaves out a point with no fallback."""
        return self._work(lambda: operations.price_move(self, segment(one), segment(other)), one, other)

    def move(self, one: SegmentLike, other: SegmentLike) -> None:
        """Exchange two segments. `(vehicle, first, end)` is `route(vehicle)[first:end]`, and a fourth True reverses it.

        An empty segment is a gap, so `move((a, i, i + 1), (b, j, j))` relocates a stop, and
        `move((a, i, j, True), (a, j, j))` reverses a stretch.
        """
        self._work(lambda: operations.move(self, segment(one), segment(other)), one, other)

    def complete(self, rng: np.random.Generator | None = None, penalty: float | None = None) -> None:
        """Insert the missing points as the solver does: in a random order of a few kinds, each where it adds least.

        `penalty` is the cost of one unit of violation; by default it is so high that limits come first.
        """
        seed = -1 if rng is None else int(rng.random() * 2.0**53)
        self._work(lambda: operations.complete(self, seed, math.nan if penalty is None else amount("penalty", penalty)))

    def tour(self) -> Ints:
        """The plan as a `delimited` chromosome, less the missing points."""
        return operations.tour(self)

    def mark(self) -> Ints:
        """`tour()`, which `undo` also remembers."""
        return operations.mark(self)

    def undo(self, mark: Ints | None = None) -> None:
        """Go back to a mark, by default the latest. Any tour of the instance serves as one."""
        self._work(
            lambda: operations.undo_to_latest(self) if mark is None else operations.undo(self, as_points(mark)), mark
        )

    def plan(self) -> Plan:
        """The complete plan, evaluated by the model."""
        if len(missing := self.missing):
            raise InputError(f"the draft lacks {len(missing)} points; insert them, or call complete()")
        return self._account.searcher.scalarisation.objectives.plan(self.instance, self.tour())

    def copy(self) -> "Draft":
        """An independent draft. `mark` and `undo` are much quicker."""
        account = self._account
        searcher = account.searcher.twin()
        twin = draft_on(searcher, searcher.workspace(account.stream.copy()), account.meter or active_meter())
        twin._account.control["missing"], twin._account.offered = account.control["missing"], account.offered
        twin.mark()
        return twin

    def __copy__(self) -> "Draft":
        return self.copy()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Draft":
        return self.copy()

    def __reduce__(self) -> Any:
        raise InputError("a Draft cannot be sent to another process; send draft.tour()")

    def __repr__(self) -> str:
        return f"<Draft: cost {self.cost:.4f}, violation {self.violation:g}, {len(self.missing)} points missing>"

    def _read(self, query: Callable[..., Any], index: int) -> Any:
        try:
            return query(self, whole(index))
        except (BadIndex, TypeError) as error:
            raise BadIndex(f"{error}; got {shown(index)}") from None

    def _work(self, operation: Callable[[], Any], *given: Any) -> Any:
        account = self._account
        account.enforce()
        try:
            return operation()
        except BudgetSpent:
            raise BudgetSpent from None
        except Exception as error:
            account.searcher.scalarisation.raise_if_named(error)
            if isinstance(error, BadIndex | TypeError | ValueError | OverflowError) and given:
                raise BadIndex(f"{error}; got {', '.join(map(shown, given))}") from None
            raise
        finally:
            account.settle()


class _Control(np.ndarray):
    """The struct keeps this array alive and hands the same object back, so the account can hang on it."""

    account: "_Account"


class _Account:
    """Moves a draft's work and its best plan to a meter. There is none while the draft is lent by the solver."""

    def __init__(self, searcher: Searcher, stream: Stream, control: Any, meter: Meter | None) -> None:
        self.searcher, self.stream, self.control, self.meter = searcher, stream, control, meter
        self.offered = math.inf, math.inf

    def enforce(self) -> None:
        if self.meter is not None and self.meter.enforcing and self.meter.finished:
            self.meter.end_if_finished()
            self.control["limit"] = math.inf  # for this one operation, in overtime

    def settle(self) -> None:
        if self.meter is None:
            return
        steps, self.control["steps"] = divmod(float(self.control["steps"]), 1)
        self.meter.charge(int(steps))
        self.control["limit"] = self.meter.steps_left if self.meter.enforcing else math.inf
        if self.meter.enforcing and (score := self.searcher.best_score) < self.offered:
            self.offered = score
            self.meter.offer(self.searcher.instance, self.searcher.best)


class _Struct:
    """Called in a kernel, it makes the struct."""


structref.define_boxing(DraftType, Draft)
# The second field's name changes with our code, so that a user's cached function of a draft is compiled again.
_STAMP = module_stamp(getattr(queries.cost, "py_func", queries.cost))
structref.define_constructor(_Struct, DraftType, ["core", f"built_{_STAMP[:12]}"])


@kernel
def _struct_of(core: Core) -> Any:
    return _Struct(core, None)  # type: ignore[call-arg]


@kernel
def _control_of(draft: Any) -> Any:
    return draft.core.control


def draft_on(searcher: Searcher, space: Workspace, meter: Meter | None) -> Draft:
    """A draft of the searcher's complete plan. Without a meter it is lent, and its work is for the lender to count."""
    s, record = searcher.state, np.zeros(1, CONTROL)
    record["lent"], record["limit"] = meter is None, math.inf
    control = record.view(_Control)
    account = control.account = _Account(searcher, space.stream, record[0], meter)
    unit_penalties = s._replace(penalty=np.ones_like(s.penalty))
    mark = np.zeros(searcher.instance.tour_length, np.int64)
    draft = _struct_of(Core(space, unit_penalties, control, mark, searcher.instance.arrays))
    if meter is not None:
        meter.watch(weakref.ref(control), account.settle)
    return draft


def new_draft(
    instance: Instance, objectives: Objectives, weights: Floats, tour: Ints, rng: np.random.Generator, meter: Meter
) -> Draft:
    searcher = Searcher(instance, objectives, exact=True)
    searcher.weigh(weights)
    searcher.calibrate(tour, tuning.INSERTION_PENALTY)
    draft = draft_on(searcher, searcher.workspace(new_stream(rng)), meter)
    draft._account.control["steps"] = instance.n_points + searcher.take_steps()
    draft._account.settle()
    draft.mark()
    return draft
