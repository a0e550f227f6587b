"""Choosing among operators, and tallying what became of each: for the GAs, the solver's offspring and its annealing."""

import copy
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from mrsrp_evo._base.adoption import Adopted
from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.naming import distinct_names
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.state import TALLY, Records
from mrsrp_evo.search._policies import LoggedPolicy


class Option(NamedTuple):
    """One operator. The usual shares of one kind add up to 1. `action` is for the portfolio's owner to use."""

    name: str
    kind: str
    row: int  # in the tally
    share: float
    action: Any


class Portfolio:
    """Options get their usual shares. If `adaptive`, most of a share follows the option's *merit*, its recent reward.

    That is probability matching (Thierens 2005). If `adaptive` is a policy, one of its own chooses within each kind.
    """

    _policy: Adopted | None = None  # also for the pickles of earlier releases
    policies: Mapping[str, LoggedPolicy] = {}

    def __init__(self, options: Sequence[Option], adaptive: bool | Adopted, rows: int = 0) -> None:
        self.options, self.adaptive = options, adaptive is True
        self._policy = adaptive if isinstance(adaptive, Adopted) else None
        self._start(max(rows, len(options)))

    def _start(self, rows: int) -> None:
        self.merit, self.counts = np.zeros(rows), np.zeros((rows, len(TALLY.names or ())))
        if self._policy is not None:
            sizes = Counter(option.kind for option in self.options)
            self.policies = {kind: LoggedPolicy(self._policy, size) for kind, size in sizes.items() if size > 1}

    def fresh(self) -> Self:
        """The same options, with nothing tallied."""
        other = copy.copy(self)
        other._start(len(self.merit))
        return other

    def of_kind(self, kind: str) -> list[Option]:
        return [option for option in self.options if option.kind == kind]

    def shares(self, kind: str) -> Floats:
        """By row, and 0 in the rows of other kinds."""
        usual = np.zeros(len(self.merit))
        for option in self.of_kind(kind):
            usual[option.row] = option.share
        if not self.adaptive or not (mean := usual @ self.merit):
            return usual
        return usual * (tuning.SHARE_FLOOR + (1 - tuning.SHARE_FLOOR) * self.merit / mean)

    def draw(self, kind: str, rng: np.random.Generator, count: int = 1) -> Ints:
        """The rows of so many random options."""
        if len(options := self.of_kind(kind)) == 1:
            return np.full(count, options[0].row)
        if kind in self.policies:
            return np.array([options[self.policies[kind].choose(rng)].row for _ in range(count)], np.int64)
        ends = self.shares(kind).cumsum()
        return ends.searchsorted(rng.random(count) * ends[-1], side="right")

    def credit(self, rows: int | Ints, counts: Sequence[float] | Floats, reward: float | Floats) -> None:
        """`counts` has the fields of TALLY, in their order. A policy hears only whether there was an improvement."""
        self.counts[rows] += counts
        self.merit[rows] += tuning.MERIT_RENEWAL * (reward - self.merit[rows])
        for kind, policy in self.policies.items():
            if rows in (its_rows := [option.row for option in self.of_kind(kind)]):
                policy.update(its_rows.index(int(rows)), bool(counts[1]))

    def statistics(self) -> list[dict[str, Any]]:
        """As `OperatorStatistics` has them, and the `gain`."""
        tally = as_tally(self.counts)
        return [
            {"name": option.name, "kind": option.kind}
            | {key: int(tally[key][option.row]) for key in ("uses", "improvements", "feasible")}
            | {key: float(tally[key][option.row]) for key in ("seconds", "gain")}
            for option in self.options
        ]

    def state(self) -> list[Any]:
        return [self.counts.copy(), self.merit.copy(), *(policy.state() for policy in self.policies.values())]

    def restore(self, saved: Any) -> None:
        """The first checkpoints hold no tallies."""
        if saved is not None:
            self.counts[:], self.merit[:] = np.reshape(saved[0], self.counts.shape), saved[1]
            for policy, calls in zip(self.policies.values(), saved[2:], strict=True):
                policy.restore(calls)


def as_tally(counts: Floats) -> Records:
    """The same memory, with a name for each column."""
    return counts.view(TALLY).reshape(-1)


def listed(kind: str, given: Any) -> dict[str, Any]:
    """By name: one entry, a list, or text with commas as the command line gives it, where "none" is the empty list."""
    if isinstance(given, str):
        given = [] if given.strip() in ("", "none") else [name.strip() for name in given.split(",")]
    entries = list(given) if isinstance(given, list | tuple) else [given]
    names = distinct_names(entries)
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{kind} {name!r} is listed twice")
    return dict(zip(names, entries, strict=True))
