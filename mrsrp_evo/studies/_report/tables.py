"""The report's tables of results. Means are over feasible runs, and are marked when that leaves any out."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from mrsrp_evo.studies._report.comparison import Comparison, Pair
from mrsrp_evo.studies._report.table import ReportTable, TableCell
from mrsrp_evo.studies._statistics import ALPHA
from mrsrp_evo.studies._store.results import Results
from mrsrp_evo.studies._store.stored import StoredRun

NOTHING = "\N{EN DASH}"
SIGNS = {"better": "+", "worse": "\N{MINUS SIGN}", "no difference shown": "≈", "too few": ""}

Runs = Sequence[StoredRun]
Rows = list[list[TableCell | str]]


def ranking(results: Results, overall: Comparison) -> ReportTable:
    header = ["Algorithm", "Mean rank", "Feasible", "Failed", *_gap_header(results), "Evaluations", "Seconds"]
    rows: Rows = [
        [
            name,
            f"{overall.ranks[name]:.2f}" if name in overall.ranks else NOTHING,
            *_counts(runs := overall.runs[name]),
            *_gaps(results, runs),
            *_effort(runs),
        ]
        for name in overall.order
    ]
    caption = (
        "Ranks are Friedman's: on each instance the algorithms are ranked by their median run, with "
        "infeasible and failed runs last. The other figures are means; effort is what was really used."
    )
    return ReportTable("Ranking", caption, header, rows)


def means(results: Results, groups: Mapping[str, Comparison]) -> ReportTable:
    """The table that papers print: mean and spread by instance and algorithm."""
    measure = "hypervolume" if results.fronts else "objective"
    columns = []
    for group in groups.values():
        signs = {name: SIGNS[pair.verdict] for name, pair in group.against_reference().items()}
        entries = _spreads(group, measure, signs)
        columns.append([entries.get(name, TableCell(NOTHING)) for name in results.algorithms])
    reference = results.baseline or "the best ranked algorithm there"
    caption = (
        f"Mean ± standard deviation of {'hypervolume' if results.fronts else results.objectives[0]}; "
        f"bold is the best ranked there, which goes by the median run and so need not have the best mean. "
        f"Against {reference}: {SIGNS['better']} better, {SIGNS['worse']} worse, ≈ no difference shown "
        f"(rank test, Holm's correction, level {ALPHA}). No sign means too few runs for a test."
    )
    if len(results.algorithms) > max(len(groups), 4):
        rows = [[name, *row] for name, *row in zip(results.algorithms, *columns, strict=True)]
        return ReportTable("Results", caption, ["Algorithm", *groups], rows)
    rows = [[name, *column] for name, column in zip(groups, columns, strict=True)]
    return ReportTable("Results", caption, ["Instance", *results.algorithms], rows)


def details(results: Results, name: str, group: Comparison) -> ReportTable:
    measure = "hypervolume" if results.fronts else "objective"
    spreads, pairs = _spreads(group, measure, {}), group.against_reference()
    scale = _scale(group, measure)
    rows: Rows = []
    for algorithm in group.order:
        runs = group.runs[algorithm]
        if results.fronts:
            sizes = _mean([len(run.values) for run in runs if run.feasible], runs, ".1f")
            figures = [*(_mean(_values(runs, key), runs, ".4f") for key in ("igd_plus", "epsilon")), sizes]
        else:
            values = _values(runs, measure)
            median = np.median([*values, *[np.inf] * (len(runs) - len(values))])
            figures = [
                TableCell(_number(x, scale) if x < np.inf else NOTHING) for x in (median, min(values, default=np.inf))
            ]
        test = _test(pairs[algorithm])[2:] if algorithm in pairs else [TableCell(NOTHING)] * 3
        effort = _effort(runs)
        rows.append([algorithm, *_counts(runs), spreads[algorithm], *figures, *_gaps(results, runs), *effort, *test])
    middle = ["Hypervolume", "IGD+", "Epsilon", "Plans"] if results.fronts else ["Mean ± sd", "Median", "Least"]
    header = ["Algorithm", "Feasible", "Failed", *middle, *_gap_header(results), "Evaluations", "Seconds"]
    caption = f"The last columns test each algorithm against {group.reference}. {_method(group)}"
    return ReportTable(name, caption, [*header, "Holm p", "Effect", "Verdict"], rows)


def tests(overall: Comparison) -> ReportTable:
    rows: Rows = [[pair.first, pair.second, *_test(pair)] for pair in overall.pairs]
    header = ["Algorithm", "Against", "Wins/ties/losses", "p", "Holm p", "Effect", "Verdict"]
    return ReportTable("Pairwise tests", _method(overall), header, rows, labels=2)


def factors(results: Results, overall: Comparison) -> ReportTable:
    levels: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, runs in overall.runs.items():
        for key, label in runs[0].grid.items():
            levels[key][label].append(name)
    rows: Rows = []
    for key, by_label in levels.items():
        if not 1 < len(by_label) < sum(map(len, by_label.values())):
            continue  # nothing to average: the ranking already says it
        ranks = {label: np.mean([overall.ranks.get(n, np.nan) for n in ns]) for label, ns in by_label.items()}
        for label in sorted(by_label, key=ranks.__getitem__):
            runs = [run for name in by_label[label] for run in overall.runs[name]]
            rank = f"{ranks[label]:.2f}" if overall.ranks else NOTHING
            rows.append([key, label, str(len(by_label[label])), rank, *_counts(runs), *_gaps(results, runs)])
    header = ["Setting", "Value", "Algorithms", "Mean rank", "Feasible", "Failed", *_gap_header(results)]
    caption = (
        "Each value of a grid, averaged over the algorithms that use it. Where a grid skips combinations, "
        "the values do not have the same partners."
    )
    return ReportTable("Grid settings", caption, header, rows, labels=2)


def operators(overall: Comparison) -> ReportTable:
    rows = []
    for algorithm in overall.order:
        totals: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros(4))
        for run in overall.runs[algorithm]:
            # A method of the user's own may keep anything under this name.
            listed = run.details.get("operators")
            for entry in filter(_is_statistics, listed if isinstance(listed, list) else ()):
                figures = [entry[key] for key in ("uses", "improvements", "feasible", "seconds")]
                totals[entry["name"], entry["kind"]] += figures
        for (name, kind), (uses, improved, feasible, seconds) in totals.items():
            shares = [100 * improved, 100 * feasible, 1e6 * seconds]
            per_use = [f"{share / uses:,.{1 if share >= uses else 3}f}" if uses else NOTHING for share in shares]
            rows.append([algorithm, name, kind, f"{uses:,.0f}", *per_use])
    header = ["Algorithm", "Operator", "Kind", "Uses", "Improving %", "Feasible %", "\N{MICRO SIGN}s a use"]
    return ReportTable(
        "Operators",
        "Totals over all runs that ended. For a ruin or a move, feasible counts the changes that were kept and left "
        "a feasible plan.",
        header,
        rows,
        labels=3,
    )


def _is_statistics(entry: object) -> bool:
    return isinstance(entry, dict) and entry.keys() >= {"name", "kind", "uses", "improvements", "feasible", "seconds"}


def instances(results: Results) -> ReportTable:
    rows = []
    for case in results.instances:
        row = [case.name, *(str(size) for size in (case.points, case.vehicles, case.centres))]
        if not results.fronts:
            values = (case.given_best, case.best, case.bound)
            row += [NOTHING if value is None else f"{value:,.4f}" for value in values]
        rows.append(row)
    header = ["Instance", "Points", "Vehicles", "Centres"]
    if results.fronts:
        return ReportTable("Instances", "", header, rows)
    caption = (
        "The best known is the lower of the given value and the best feasible run. The bound is the highest "
        "of those given, computed for the study, and proved by a run."
    )
    if any(case.instant_bound and case.bound is not None for case in results.instances):
        caption += " A bound that took no search is too loose for a gap; bound = 10 gives each instance 10 s."
    return ReportTable("Instances", caption, [*header, "Given best", "Best known", "Lower bound"], rows)


def format_p(p: float) -> str:
    return "<0.0001" if p < 0.0001 else f"{p:.4f}"


def _method(comparison: Comparison) -> str:
    if not comparison.pairs:
        return "There is nothing to test."
    if comparison.paired:
        test = f"Wilcoxon's signed-rank test on the median gaps of {comparison.instances} instances"
        effect, unit = "the rank-biserial correlation over the instances that do not tie", "instances"
    else:
        test, effect, unit = "The Mann-Whitney test on the runs", "Cliff's delta", "runs of each algorithm"
    text = (
        f"{test}, two-sided, with Holm's correction for {comparison.family:,} comparison"
        f"{'s' * (comparison.family > 1)}; infeasible and failed runs rank last. The effect is {effect}, "
        f"from {SIGNS['worse']}1 (always worse) to +1."
    )
    if comparison.too_few:
        text += f" Too few to conclude anything: that takes at least {comparison.needed} {unit}."
    return text


def _test(pair: Pair) -> list[TableCell]:
    effect = f"{pair.test.effect:+z.2f}".replace("-", SIGNS["worse"])
    verdict = TableCell(pair.verdict, bold=pair.verdict in ("better", "worse"))
    figures = ["/".join(map(str, pair.test.record)), format_p(pair.test.p), format_p(pair.adjusted_p), effect]
    return [*map(TableCell, figures), verdict]


def _spreads(group: Comparison, measure: str, signs: Mapping[str, str]) -> dict[str, TableCell]:
    values = {name: _values(runs, measure) for name, runs in group.runs.items()}
    centres = {name: float(np.mean(found)) for name, found in values.items() if found}
    complete = [name for name in centres if len(values[name]) == len(group.runs[name])]
    best = min(group.ranks.values(), default=None)
    scale = _scale(group, measure)
    entries = {}
    for name, found in values.items():
        sign = signs.get(name, "")
        if not found:
            failed = all(run.status == "failed" for run in group.runs[name])
            entries[name] = TableCell("failed" if failed else "none feasible", mark=sign, alert=True)
            continue
        text = _number(centres[name], scale)
        if len(found) > 1:
            text += f" ± {_number(float(np.std(found, ddof=1)), scale)}"
        whole = name in complete
        # An algorithm whose median run is infeasible ranks first only where all do.
        bold = best is not None and group.ranks.get(name) == best and 2 * len(found) > len(group.runs[name])
        entries[name] = TableCell(text, bold, sign if whole else "†" + sign, alert=not whole)
    return entries


def _scale(group: Comparison, measure: str) -> float:
    return min((abs(value) for runs in group.runs.values() for value in _values(runs, measure)), default=1.0)


def _number(value: float, scale: float) -> str:
    """`value` with the decimals that give `scale` about five significant digits."""
    decimals = 4 - math.floor(math.log10(abs(scale))) if abs(scale) >= 1 else 4
    return f"{value:,.{max(0, decimals)}f}"


def _values(runs: Iterable[StoredRun], key: str) -> list[float]:
    return [value for run in runs if run.feasible and (value := getattr(run, key)) is not None]


def _mean(values: Sequence[float], runs: Runs, style: str) -> TableCell:
    if not values:
        return TableCell(NOTHING)
    partial = not all(run.feasible for run in runs)
    return TableCell(format(np.mean(values), "z" + style), mark="†" * partial, alert=partial)


def _counts(runs: Runs) -> list[TableCell]:
    feasible, failed = (sum(run.status == status for run in runs) for status in ("feasible", "failed"))
    return [
        TableCell(f"{feasible:,}/{len(runs):,}", alert=feasible < len(runs)),
        TableCell(f"{failed:,}", alert=failed > 0),
    ]


def _gap_header(results: Results) -> list[str]:
    if results.fronts:
        return ["Hypervolume gap %"]
    return ["Gap to best %", "Gap to bound %"][: 1 + _has_searched_bounds(results)]


def _has_searched_bounds(results: Results) -> bool:
    return any(case.bound is not None and not case.instant_bound for case in results.instances)


def _gaps(results: Results, runs: Runs) -> list[TableCell]:
    entries, instant = [], {case.name for case in results.instances if case.instant_bound}
    for key in ("gap_to_best", "gap_to_bound")[: len(_gap_header(results))]:
        loose = key == "gap_to_bound" and any(run.instance in instant for run in runs)
        gaps = [] if loose else [100 * gap for gap in _values(runs, key)]
        # A mean over only the instances that have a bound would pass for one over all.
        entries.append(_mean(gaps if len(gaps) == sum(run.feasible for run in runs) else [], runs, ".3f"))
    return entries


def _effort(runs: Runs) -> list[TableCell]:
    ended = [(run.evaluations, run.seconds) for run in runs if run.status != "failed"]
    if not ended:
        return [TableCell(NOTHING)] * 2
    evaluations, seconds = np.mean(np.array(ended, float), axis=0)
    return [TableCell(f"{evaluations:,.0f}"), TableCell(f"{seconds:,.3f}" if seconds < 10 else f"{seconds:,.1f}")]
