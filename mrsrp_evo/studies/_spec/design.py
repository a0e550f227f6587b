"""Whether a study is large enough to show anything, which is known before it runs."""

import math
from collections import Counter

from mrsrp_evo.studies._spec.study import Study
from mrsrp_evo.studies._statistics import least_sample


def weaknesses(study: Study) -> list[str]:
    algorithms, instances, seeds = len(study.algorithms), len(study.cases), len(study.seeds)
    if algorithms < 2:
        return []
    family = algorithms - 1 if study.baseline else math.comb(algorithms, 2)
    least_instances, least_seeds = least_sample(family, paired=True), least_sample(family, paired=False)
    if instances >= least_instances or (instances == 1 and seeds >= least_seeds):
        return []
    fewer = " A baseline would make for fewer comparisons." if family > algorithms - 1 else ""
    design = f"{family:,} comparison{'s' * (family > 1)}"
    # Runs are tested against each other only on an instance that is a group of its own.
    if seeds >= least_seeds and 1 in Counter(case.group for case in study.cases).values():
        return [
            f"This study can show a difference on single instances only: with {design}, a significant one across "
            f"instances takes at least {least_instances} of them, and it has {instances}.{fewer}"
        ]
    return [
        f"This study is too small for any result to be significant: with {design} that takes at least "
        f"{least_instances} instances, or {least_seeds} seeds on one, and it has {instances} and {seeds}.{fewer}"
    ]
