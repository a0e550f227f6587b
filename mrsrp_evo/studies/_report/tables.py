"""The report's tables of results. Means are over feasible runs, and are marked when that leaves any out."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from mrsrp_evo.studies._report.comparison import Comparison, Pair
from mrsrp_evo.studies._report.curves import effort_axis
from mrsrp_evo.studies._report.measure import HEADINGS, Measure
from mrsrp_evo.studies._report.table import ReportTable, TableCell
from mrsrp_evo.studies._report.targets import describe_targets, shares_reached
from mrsrp_evo.studies._statistics import ALPHA
from mrsrp_evo.studies._store.results import Results
from mrsrp_evo.studies._store.stored import StoredRun

NOTHING = "\N{EN DASH}"
SIGNS = {"better": "+", "worse": "\N{MINUS SIGN}", "no difference shown": "≈", "too few": ""}
_TALLIES = ("uses", "improvements", "feasible", "seconds")
_GAP = "gap in per cent"

Runs = Sequence[StoredRun]
# Cells by the heading of their column.
Cells = dict[str, TableCell | str]


def ranking(results: Results, measure: Measure, overall: Comparison) -> ReportTable:
    rows = []
    for name, runs in overall.runs.items():
        rank = f"{overall.ranks[name]:.2f}" if name in overall.ranks else NOTHING
        row = {"Algorithm": name, "Mean rank": rank} | _counts(runs)
        rows.append(row | _gaps(results, measure, runs) | _effort(runs))
    caption = (
        "Ranks are Friedman's: on each instance the algorithms are ranked by their median run, with "
        "infeasible and failed runs last. The other figures are means; effort is what was really used."
    )
    return _table("Ranking", f"{caption} {measure.statement}", rows)


def means(results: Results, measure: Measure, groups: Mapping[str, Comparison]) -> ReportTable:
    """The table that papers print: mean and spread by instance and algorithm."""
    columns, shown = [], _shown(measure, groups.values())
    lacking = {(run.group, run.algorithm): TableCell("no population", alert=True) for run in measure.lacking}
    for title, group in groups.items():
        signs = {name: SIGNS[pair.verdict] for name, pair in group.against_reference().items()}
        entries = _spreads(shown, group, signs)
        columns.append([entries.get(a) or lacking.get((title, a), TableCell(NOTHING)) for a in results.algorithms])
    reference = results.baseline or "the best ranked algorithm there"
    words = f"the {measure.gap_name.lower()} in %" if shown == _GAP else measure.words
    caption = (
        f"Mean ± standard deviation of {words}; "
        f"bold is the best ranked there, which goes by the median run and so need not have the best mean. "
        f"Against {reference}: {SIGNS['better']} better, {SIGNS['worse']} worse, ≈ no difference shown "
        f"(rank test, Holm's correction, level {ALPHA}). No sign means too few runs for a test."
    )
    caption += f" {measure.statement}" * (shown != "objective")
    if len(results.algorithms) > max(len(groups), 4):
        rows = [[name, *row] for name, *row in zip(results.algorithms, *columns, strict=True)]
        return ReportTable("Results", caption, ["Algorithm", *groups], rows)
    rows = [[name, *column] for name, column in zip(groups, columns, strict=True)]
    return ReportTable("Results", caption, ["Instance", *results.algorithms], rows)


def details(results: Results, measure: Measure, name: str, group: Comparison) -> ReportTable:
    shown, gap = _shown(measure, [group]), _gap_heading(measure)
    spreads, pairs, digits = _spreads(shown, group, {}), group.against_reference(), _number_style(group, shown)
    rows = []
    for algorithm, runs in group.runs.items():
        row = {"Algorithm": algorithm} | _counts(runs)
        row[(HEADINGS | {"objective": "Mean ± sd", _GAP: gap})[shown]] = spreads[algorithm]
        if results.fronts:
            others = [key for key in HEADINGS if key != measure.indicator]
            row |= {HEADINGS[key]: _mean(_values(runs, key), runs, ".4f") for key in others}
            row["Plans"] = _mean(_values(runs, "plans"), runs, ".1f")
        else:
            values = [*_values(runs, shown), *(np.inf for run in runs if not run.feasible)]
            for heading, value in (("Median", np.median(values)), ("Least", min(values))):
                row[heading + " gap %" * (shown == _GAP)] = format(value, digits) if value < np.inf else NOTHING
        test = _test(pairs[algorithm]) if algorithm in pairs else {}
        verdict = {heading: test.get(heading, NOTHING) for heading in ("Holm p", "Effect", "Verdict")}
        gaps = {heading: cell for heading, cell in _gaps(results, measure, runs).items() if heading not in row}
        rows.append(row | gaps | _effort(runs) | verdict)
    caption = f"The last columns test each algorithm against {group.reference}. {_method(measure, group)}"
    return _table(name, caption, rows)


def targets(measure: Measure, overall: Comparison) -> ReportTable:
    unit, column, at = effort_axis(measure.runs)
    end = max(run.budget.get(unit, 0) for run in measure.runs)
    end = end if at[-1] / 2 < end < 2 * at[-1] else at[-1]  # a round figure, unless another limit ended the runs
    moments = [moment if unit == "seconds" else math.ceil(moment) for moment in (end / 100, end / 10)]
    headings = [f"By {moment:,.3g} s" if unit == "seconds" else f"By evaluation {moment:,}" for moment in moments]
    shares = shares_reached(measure, overall.runs, column, np.array([*moments, np.inf]))
    rows = [[name, *(f"{100 * share:.1f}" for share in own)] for name, own in shares.items()]
    rows *= any(run.feasible for run in measure.runs)
    caption = f"The share of targets reached, in %. {describe_targets(measure)}"
    return ReportTable("Targets", caption, ["Algorithm", *headings, "At the end"], rows)


def tests(measure: Measure, overall: Comparison) -> ReportTable:
    rows = [{"Algorithm": pair.first, "Against": pair.second} | _test(pair) for pair in overall.pairs]
    return _table("Pairwise tests", _method(measure, overall), rows, labels=2)


def factors(results: Results, measure: Measure, overall: Comparison) -> ReportTable:
    levels: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, runs in overall.runs.items():
        for key, label in runs[0].grid.items():
            levels[key][label].append(name)
    rows = []
    for key, by_label in levels.items():
        if not 1 < len(by_label) < sum(map(len, by_label.values())):
            continue  # nothing to average: the ranking already says it
        ranks = {label: np.mean([overall.ranks.get(n, np.nan) for n in ns]) for label, ns in by_label.items()}
        for label in sorted(by_label, key=ranks.__getitem__):
            runs = [run for name in by_label[label] for run in overall.runs[name]]
            rank = f"{ranks[label]:.2f}" if overall.ranks else NOTHING
            row = {"Setting": key, "Value": label, "Algorithms": str(len(by_label[label])), "Mean rank": rank}
            rows.append(row | _counts(runs) | _gaps(results, measure, runs))
    caption = (
        "Each value of a grid, averaged over the algorithms that use it. Where a grid skips combinations, "
        "the values do not have the same partners."
    )
    return _table("Grid settings", caption, rows, labels=2)


def operators(overall: Comparison) -> ReportTable:
    rows = []
    for algorithm in overall.order:
        totals: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros(4))
        for run in overall.runs[algorithm]:
            # A method of the user's own may keep anything under this name.
            listed = run.details.get("operators")
            for entry in listed if isinstance(listed, list) else ():
                if isinstance(entry, dict) and entry.keys() >= {"name", "kind", *_TALLIES}:
                    totals[entry["name"], entry["kind"]] += [entry[key] for key in _TALLIES]
        for (name, kind), (uses, improved, feasible, seconds) in totals.items():
            shares = [100 * improved, 100 * feasible, 1e6 * seconds]
            per_use = [f"{share / uses:,.{1 if share >= uses else 3}f}" if uses else NOTHING for share in shares]
            rows.append([algorithm, name, kind, f"{uses:,.0f}", *per_use])
    header = ["Algorithm", "Operator", "Kind", "Uses", "Improving %", "Feasible %", "\N{MICRO SIGN}s a use"]
    caption = (
        "Totals over all runs that ended. For a ruin or a move, feasible counts the changes that were kept and left "
        "a feasible plan."
    )
    return ReportTable("Operators", caption, header, rows, labels=3)


def instances(results: Results) -> ReportTable:
    header = ["Instance", "Points", "Vehicles", "Centres"]
    rows = [[case.name, *map(str, (case.points, case.vehicles, case.centres))] for case in results.instances]
    if any(case.reference for case in results.instances):
        header.append("Reference")
        for row, reference in zip(rows, (case.reference for case in results.instances), strict=True):
            row.append(f"version {reference.version}{', proven' * reference.proven}" if reference else NOTHING)
    if results.fronts:
        return ReportTable("Instances", "", header, rows)
    for row, case in zip(rows, results.instances, strict=True):
        row += [NOTHING if value is None else f"{value:,.4f}" for value in (case.given_best, case.best, case.bound)]
    caption = (
        "The best known is the lower of the given value and the best feasible run. The bound is the highest "
        "of those given, computed for the study, and proved by a run."
    )
    if any(case.instant_bound and case.bound is not None for case in results.instances):
        caption += " A bound that took no search is too loose for a gap; bound = 10 gives each instance 10 s."
    return ReportTable("Instances", caption, [*header, "Given best", "Best known", "Lower bound"], rows)


def format_p(p: float) -> str:
    return "<0.0001" if p < 0.0001 else f"{p:.4f}"


def _table(title: str, caption: str, rows: Sequence[Mapping[str, TableCell | str]], labels: int = 1) -> ReportTable:
    return ReportTable(title, caption, list(rows[0]) if rows else [], [list(row.values()) for row in rows], labels)


def _method(measure: Measure, comparison: Comparison) -> str:
    if not comparison.pairs:
        return "There is nothing to test."
    of = f" ({measure.words}{' of the final population' * measure.of_population})" * measure.fronts
    if comparison.paired:
        test = f"Wilcoxon's signed-rank test on the median gaps of {comparison.instances} instances"
        effect, unit = "the rank-biserial correlation over the instances that do not tie", "instances"
    else:
        test, effect, unit = "The Mann-Whitney test on the runs", "Cliff's delta", "runs of each algorithm"
    text = (
        f"{test}{of}, two-sided, with Holm's correction for {comparison.family:,} comparison"
        f"{'s' * (comparison.family > 1)}; infeasible and failed runs rank last. The effect is {effect}, "
        f"from {SIGNS['worse']}1 (always worse) to +1."
    )
    if comparison.too_few:
        text += f" Too few to conclude anything: that takes at least {comparison.needed} {unit}."
    return text


def _test(pair: Pair) -> Cells:
    return {
        "Wins/ties/losses": "/".join(map(str, pair.test.record)),
        "p": format_p(pair.test.p),
        "Holm p": format_p(pair.adjusted_p),
        "Effect": f"{pair.test.effect:+z.2f}".replace("-", SIGNS["worse"]),
        "Verdict": TableCell(pair.verdict, bold=pair.verdict in ("better", "worse")),
    }


def _spreads(shown: str, group: Comparison, signs: Mapping[str, str]) -> dict[str, TableCell]:
    best = min(group.ranks.values(), default=None)
    digits = _number_style(group, shown)
    entries = {}
    for name, runs in group.runs.items():
        found, sign = _values(runs, shown), signs.get(name, "")
        if not found:
            failed = all(run.status == "failed" for run in runs)
            entries[name] = TableCell("failed" if failed else "none feasible", mark=sign, alert=True)
            continue
        text = f"{np.mean(found):{digits}}" + (f" ± {np.std(found, ddof=1):{digits}}" if len(found) > 1 else "")
        whole = len(found) == len(runs)
        # An algorithm whose median run is infeasible ranks first only where all do.
        bold = best is not None and group.ranks.get(name) == best and 2 * len(found) > len(runs)
        entries[name] = TableCell(text, bold, sign if whole else "†" + sign, alert=not whole)
    return entries


def _number_style(group: Comparison, shown: str) -> str:
    """The format whose decimals give the group's least value about five significant digits."""
    if shown == _GAP:
        return "z,.3f"
    least = min((abs(value) for runs in group.runs.values() for value in _values(runs, shown)), default=1.0)
    return f"z,.{max(0, 4 - math.floor(math.log10(max(1, least))))}f"


def _values(runs: Iterable[StoredRun], key: str) -> list[float]:
    if key == _GAP:
        return [100 * gap for gap in _values(runs, "gap_to_best")]
    return [value for run in runs if run.feasible and (value := getattr(run, key)) is not None]


def _mean(values: Sequence[float], runs: Runs, style: str) -> TableCell:
    if not values:
        return TableCell(NOTHING)
    partial = not all(run.feasible for run in runs)
    return TableCell(format(np.mean(values), "z" + style), mark="†" * partial, alert=partial)


def _counts(runs: Runs) -> Cells:
    feasible, failed = (sum(run.status == status for run in runs) for status in ("feasible", "failed"))
    return {
        "Feasible": TableCell(f"{feasible:,}/{len(runs):,}", alert=feasible < len(runs)),
        "Failed": TableCell(f"{failed:,}", alert=failed > 0),
    }


def _shown(measure: Measure, groups: Iterable[Comparison]) -> str:
    """The figure whose mean a table gives. Over several instances, only a gap or a fixed score has a meaning."""
    pooled = any(len({run.instance for runs in group.runs.values() for run in runs}) > 1 for group in groups)
    comparable = measure.is_distance or (measure.fronts and measure.all_fixed)
    return _GAP if pooled and not comparable else measure.indicator


def _gap_heading(measure: Measure) -> str:
    return measure.gap_name + " %" * (not measure.is_distance)


def _gaps(results: Results, measure: Measure, runs: Runs) -> Cells:
    def mean(gaps: list[float]) -> TableCell:
        # A mean over only the instances that have a bound would pass for one over all.
        return _mean([100 * gap for gap in gaps] if len(gaps) == sum(run.feasible for run in runs) else [], runs, ".3f")

    gaps = _values(runs, "gap_to_best")
    cells: Cells = {_gap_heading(measure): _mean(gaps, runs, ".4f") if measure.is_distance else mean(gaps)}
    instant = {case.name for case in results.instances if case.instant_bound}
    if not results.fronts and any(case.bound is not None and not case.instant_bound for case in results.instances):
        loose = any(run.instance in instant for run in runs)
        cells["Gap to bound %"] = mean([] if loose else _values(runs, "gap_to_bound"))
    return cells


def _effort(runs: Runs) -> Cells:
    ended = [(run.evaluations, run.seconds) for run in runs if run.status != "failed"]
    if not ended:
        return {"Evaluations": NOTHING, "Seconds": NOTHING}
    evaluations, seconds = np.mean(np.array(ended, float), axis=0)
    return {"Evaluations": f"{evaluations:,.0f}", "Seconds": f"{seconds:,.3f}" if seconds < 10 else f"{seconds:,.1f}"}
