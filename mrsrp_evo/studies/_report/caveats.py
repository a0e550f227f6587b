"""What a reader must know before trusting a report's figures."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping

from mrsrp_evo.studies._report.comparison import Comparison
from mrsrp_evo.studies._report.measure import Measure
from mrsrp_evo.studies._store.results import Results
from mrsrp_evo.studies._store.stored import grouped

# Published values are rounded, so a run may undercut one by this share without being a better plan.
ROUNDING = 1e-5
# Time is very unequal from this ratio on, once the slower runs take long enough to be timed well.
UNEQUAL_TIME, TIMED_SECONDS = 3.0, 0.1


def caveats(
    results: Results, measure: Measure, overall: Comparison | None, groups: Mapping[str, Comparison]
) -> list[str]:
    return [
        *_about_runs(results),
        *unchecked(results),
        *lacking_population(measure),
        *_about_scales(results, measure),
        *_about_tests(overall, groups),
        *_about_fairness(results),
        *unequal_time(results),
        *_about_values(results),
    ]


def describe_budget(budget: Mapping[str, float]) -> str:
    limits = (f"{limit:,.10g} {unit[:-1] if limit == 1 else unit}" for unit, limit in budget.items())
    return " or ".join(limits) or "set by the method"


def _about_runs(results: Results) -> Iterator[str]:
    counts, total = Counter(str(run.status) for run in results.runs), len(results.runs)
    if results.missing:
        planned = total + results.missing + len(results.damaged)
        yield f"The study is unfinished: {results.missing:,} of {planned:,} runs are still to do."
    if results.damaged:
        yield (
            f"Left out, because they are damaged or the model disagrees with them: {_some(results.damaged)}. "
            "Running the study again replaces them."
        )
    for status, wording in (("failed", "failed"), ("infeasible", "found no feasible plan")):
        if counts[status]:
            yield (
                f"{counts[status]:,} of {total:,} runs {wording}. They are left out of means and box plots, "
                "which are then marked †, and rank last in every test."
            )
    if results.unused:
        yield f"Stored runs of other settings, instances, code or seeds are left out: {results.unused:,}."


def unchecked(results: Results) -> list[str]:
    if not (runs := [run for run in results.runs if not run.checked]):
        return []
    return [
        f"The values of {len(runs):,} of {len(results.runs):,} runs are unchecked, and shown as they were stored: "
        f"{_some(grouped(runs, 'instance'))}. No file holds the code of their timing rules. To check them, give it to "
        "`study report` as --work or --travel, or run the study again, which repeats no run."
    ]


def lacking_population(measure: Measure) -> list[str]:
    if not measure.lacking:
        return []
    return [
        f"{len(measure.lacking):,} runs lack their final population, and are left out: "
        f"{_some(grouped(measure.lacking, 'algorithm'))}. Runs that an earlier release stored gain it in a new folder; "
        "a method of your own can give it to run.end_generation."
    ]


def _about_scales(results: Results, measure: Measure) -> Iterator[str]:
    kept = {(run.instance, run.algorithm, run.seed) for run in measure.runs if not run.feasible}
    if lost := sum(run.feasible and (run.instance, run.algorithm, run.seed) in kept for run in results.runs):
        yield f"{lost:,} runs found feasible plans but kept none in their population, so they count as infeasible."
    if measure.fixed and not measure.all_fixed:
        moving = (case.name for case in results.instances if case.reference is None)
        yield f"There is no reference for {_some(moving)}, so the figures there may change when runs are added."
    if above := grouped((run for run in results.runs if (run.fixed_hypervolume or 0) > 1 + ROUNDING), "instance"):
        yield f"A run beat the hypervolume that counts as 1 on {_some(above)}, so its gap is negative."


def _about_tests(overall: Comparison | None, groups: Mapping[str, Comparison]) -> Iterator[str]:
    if overall is not None and overall.paired and overall.too_few:
        yield (
            f"Too few instances to conclude anything across them: there are {overall.instances}, and a "
            f"significant difference takes at least {overall.needed}."
        )
    for paired, unit in ((False, "seeds"), (True, "instances in a group")):
        if short := [name for name, group in groups.items() if group.too_few and group.paired == paired]:
            needed = groups[short[0]].needed
            yield f"Too few runs to conclude anything on {_some(short)}: it takes at least {needed} {unit}."


def _about_fairness(results: Results) -> Iterator[str]:
    versions = defaultdict(set)
    for package, version in (pair for run in results.runs for pair in run.versions.items()):
        versions[package].add(version)
    if any(run.budget != runs[0].budget for runs in grouped(results.runs, "instance").values() for run in runs):
        yield "The algorithms did not have equal budgets; see the table of algorithms."
    over = (r for r in results.runs for unit, limit in r.budget.items() if (getattr(r, unit) or 0) > 1.1 * limit + 0.05)
    if overrun := grouped(over, "algorithm"):
        yield f"Some runs went more than 10% over their budget: {_some(overrun)}."
    if mixed := [f"{package} {' and '.join(sorted(seen))}" for package, seen in versions.items() if len(seen) > 1]:
        yield f"The runs were made with different versions: {'; '.join(mixed)}."


def unequal_time(results: Results) -> list[str]:
    """Where algorithms had one budget of evaluations and took very different times for it."""
    seconds: dict[tuple[str, float], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for run in results.runs:
        # A rule that builds one plan and stops did not use the budget.
        if (limit := run.budget.get("evaluations")) and run.seconds is not None and (run.evaluations or 0) > limit / 2:
            seconds[run.instance, limit][run.algorithm].append(run.seconds)
    ratios = []
    for (instance, _), by_algorithm in seconds.items():
        medians = sorted((statistics.median(times), name) for name, times in by_algorithm.items())
        (least, quick), (most, slow) = medians[0], medians[-1]
        if most >= max(TIMED_SECONDS, UNEQUAL_TIME * least):
            ratios.append((most / max(least, 1e-6), slow, quick, instance))
    if not ratios:
        return []
    ratio, slow, quick, instance = max(ratios)
    return [
        f"Equal evaluations meant very unequal time: {slow} took {ratio:,.0f} times as long as {quick} on {instance}. "
        "Compare them under a budget of seconds too."
    ]


def _about_values(results: Results) -> Iterator[str]:
    beaten = [case for case in results.instances if _below(case.best, case.given_best)]
    if given := [case.name for case in beaten if case.reference is None]:
        yield f"A run beat the given best known value on {_some(given)}; gaps are to the new best."
    if fixed := [case.name for case in beaten if case.reference is not None]:
        yield f"A run beat the reference on {_some(fixed)}, so its gap is negative."
    if wrong := [case.name for case in results.instances if _below(case.best, case.bound)]:
        yield f"The lower bound is above the best known value on {_some(wrong)}, so one of them is wrong."


def _below(value: float | None, limit: float | None) -> bool:
    return value is not None and limit is not None and value < limit - ROUNDING * abs(limit)


def _some(given: Iterable[str]) -> str:
    names = list(given)
    return "; ".join(names[:5]) + (f" and {len(names) - 5:,} more" if len(names) > 5 else "")
