"""The share of targets reached over the budget: the runtime distribution of COCO (Hansen et al. 2021)."""

from collections.abc import Mapping, Sequence

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.studies._report.measure import Measure
from mrsrp_evo.studies._store.stored import StoredRun, grouped

# Gaps from 1 down to 0.00001, five to each power of ten.
TARGETS = np.logspace(0, -5, 26)


def shares_reached(
    measure: Measure, runs: Mapping[str, Sequence[StoredRun]], column: int, at: Floats
) -> dict[str, Floats]:
    """By algorithm, at each moment. Only instances that all have run on count, and each counts alike."""
    cells = {name: grouped(found, "instance") for name, found in runs.items()}
    common = [instance for instance in next(iter(cells.values())) if all(instance in own for own in cells.values())]

    def share(run: StoredRun) -> Floats:
        gaps = measure.gaps_over_time(run).at(column, at, np.inf)
        return (np.round(gaps, 10)[:, None] <= TARGETS).mean(axis=1)

    return {
        name: np.mean([np.mean([share(run) for run in own[instance]], axis=0) for instance in common], axis=0)
        for name, own in cells.items()
        if common
    }


def describe_targets(measure: Measure) -> str:
    figure = measure.words if measure.is_distance else f"the {measure.gap_name.lower()}"
    ends = "1 to 0.00001" if measure.is_distance else "100% to 0.001%"
    text = (
        f"Each run has {len(TARGETS)} targets for {figure}, from {ends}, five to each power of ten. Instances count "
        "alike, infeasible and failed runs reach none, and no restarts are simulated."
    )
    if measure.fronts:
        text += (
            " They are for the archive, which is sampled whenever the evaluations have grown by 40%, "
            "with at most 100 plans until its last gain."
        )
    return text
