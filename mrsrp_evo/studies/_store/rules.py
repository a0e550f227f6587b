"""Timing rules for a folder's instances, whose files hold only each rule's name and digest."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any

from mrsrp_evo._base.errors import InputError
from mrsrp_evo.model import Instance
from mrsrp_evo.model._timing import RuleLike, Timing, TimingRule, as_rule

Rules = RuleLike | Sequence[RuleLike]


def given_rules(**given: Rules) -> list[TimingRule]:
    """For `work` and for `travel`: none, one or several, since a study's instances may differ in theirs."""
    listed: dict[str, Any] = {
        kind: rules if isinstance(rules, list | tuple) else [rules] for kind, rules in given.items()
    }
    return [rule for kind, rules in listed.items() for each in rules if (rule := as_rule(kind, each))]


def is_timed(instance: Instance) -> bool:
    """Whether it can evaluate a plan."""
    return all(rule.supplied for rule in instance.timing if rule)


@functools.lru_cache(maxsize=1)  # an instance's runs are read one after another
def without_rules(instance: Instance) -> Instance:
    return instance.replace(timing=Timing())


def supplied(instance: Instance, rules: Iterable[TimingRule]) -> Instance:
    """The instance with the functions of those rules that are its own."""
    found = {
        rule.kind: rule.named(stored.name)
        for rule in rules
        if (stored := getattr(instance.timing, rule.kind)) and stored.digest == rule.digest
    }
    return instance.replace(timing=instance.timing._replace(**found)) if found else instance


def check_used(rules: Iterable[TimingRule], timings: Iterable[Timing]) -> None:
    stored = {(rule.kind, rule.digest) for timing in timings for rule in timing if rule}
    for rule in rules:
        if (rule.kind, rule.digest) not in stored:
            cause = "its code or a value that it reads may differ"
            raise InputError(f"no instance of this study was run under {rule}; {cause}")
