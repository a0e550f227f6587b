"""Policies, which choose among operators one call at a time: the user's own, and UCB."""

import math
import numbers
from functools import cached_property
from typing import Any

import numpy as np

from mrsrp_evo._base.adoption import Adopted
from mrsrp_evo._base.errors import InputError, amount, at, shown, warn, whole
from mrsrp_evo._base.generators import generator_states, set_generators
from mrsrp_evo._base.plugins import is_own

CALLS_PER_LINE = 200


class UCB:
    """UCB1 (Auer, Cesa-Bianchi and Fischer 2002): the greatest mean reward plus `exploration` x sqrt(2 ln N / n).

    An operator has had n of all N choices. They count when they are made, since a GA chooses for a whole
    generation before it hears of any reward.

    >>> policy, rng = UCB(3), np.random.default_rng(1)
    >>> [policy.choose(rng) for _ in range(3)]
    [0, 1, 2]
    """

    def __init__(self, count: int, exploration: float = 1.0) -> None:
        count, self._exploration = whole("count", count, minimum=1), amount("exploration", exploration)
        self._chosen, self._heard, self._rewards = [0] * count, [0] * count, [0.0] * count

    def choose(self, rng: np.random.Generator) -> int:
        """The index of an operator."""
        spread = 2 * math.log(max(1, sum(self._chosen)))
        bounds = [
            rewards / max(1, heard) + self._exploration * math.sqrt(spread / chosen) if chosen else math.inf
            for chosen, heard, rewards in zip(self._chosen, self._heard, self._rewards, strict=True)
        ]
        self._chosen[index := bounds.index(max(bounds))] += 1
        return index

    def update(self, index: int, reward: float) -> None:
        """Hear what became of one of that operator's children."""
        self._heard[index] += 1
        self._rewards[index] += reward


POLICIES = {"ucb": UCB}


def adaptation(given: Any) -> bool | Adopted:
    """What the setting `adaptive` asks for: whether to follow merit, or a policy."""
    if isinstance(given, int | np.integer | np.bool_ | None) and given in (None, 0, 1):
        return bool(given)
    given = POLICIES.get(given, given) if isinstance(given, str) else given
    with at("adaptive must be True or False, 'ucb', or the class of a policy"):
        if not is_own("policy", given):
            raise InputError(f"got {shown(given)}")
        own = Adopted("policy", given).checked()
        _made(own, 2)
    return own


def _made(own: Adopted, count: int) -> Any:
    policy = own(count)
    own.check_method(policy, "choose", "rng")
    own.check_method(policy, "update", "index", "reward")
    return policy


class LoggedPolicy:
    """A policy among `count` operators. Its state is the log of its calls, and a copy replays them when first used.

    The log has "2" for a choice of operator 2, and "2+" or "2-" for a reward of 1 or 0. The policy has a generator
    of its own, so that it draws the same numbers in a replay.
    """

    def __init__(self, own: Adopted, count: int) -> None:
        self._own, self._count = own, count
        self._seed: int | None = None
        self._lines: list[str] = []
        self._latest: list[str] = []

    def choose(self, rng: np.random.Generator) -> int:
        if self._seed is None:
            self._seed = int(rng.integers(2**53))
        policy, generator = self._live
        index = self._own.run(policy.choose, generator)
        if isinstance(index, np.ndarray) and not index.ndim:
            index = index.item()
        if isinstance(index, bool) or not isinstance(index, numbers.Integral) or not 0 <= int(index) < self._count:
            raise InputError(f"{self._own.label} must choose an index from 0 to {self._count - 1}, got {shown(index)}")
        self._log(str(index))
        return int(index)

    def update(self, index: int, improved: bool) -> None:
        self._own.run(self._live[0].update, index, int(improved))
        self._log(f"{index}{'+' if improved else '-'}")

    def state(self) -> dict[str, Any]:
        return {"seed": self._seed, "calls": [*self._lines, " ".join(self._latest)]}

    def restore(self, state: dict[str, Any]) -> None:
        self._seed, (*self._lines, latest) = state["seed"], state["calls"]
        self._latest = latest.split()
        if self._seed is not None:
            self._live = self._replayed()  # now, so that damage shows as the checkpoint's

    def _log(self, call: str) -> None:
        self._latest.append(call)
        if len(self._latest) >= CALLS_PER_LINE:
            self._lines.append(" ".join(self._latest))
            self._latest = []

    @cached_property
    def _live(self) -> tuple[Any, np.random.Generator]:
        return self._replayed()

    def _replayed(self) -> tuple[Any, np.random.Generator]:
        if not self._lines and not self._latest:
            return _made(self._own, self._count), np.random.default_rng(self._seed)
        # A policy that draws on the global generators must not shift them for the rest of the run.
        states, same = generator_states(), True
        try:
            policy, generator = _made(self._own, self._count), np.random.default_rng(self._seed)
            for call in (call for line in self.state()["calls"] for call in line.split()):
                if not 0 <= (index := int(call.rstrip("+-"))) < self._count:
                    raise ValueError(f"there is no operator {index}")
                if call[-1] in "+-":
                    self._own.run(policy.update, index, int(call[-1] == "+"))
                else:
                    same &= bool(self._own.run(policy.choose, generator) == index)
        finally:
            set_generators(states)
        if not same:
            cause = "it chose otherwise when its calls were replayed; draw only from the rng it is given"
            warn(self._own.label, f"this run may differ from an unbroken one, because {cause}")
        return policy, generator

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_live"}
