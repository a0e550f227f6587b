"""The report: one HTML page, LaTeX tables and `runs.csv`."""

import base64
import json
import warnings
from collections import Counter
from importlib import resources
from pathlib import Path
from typing import Any

from mrsrp_evo._base.errors import InputWarning
from mrsrp_evo._base.files import PathLike, replacing, write_errors, write_text
from mrsrp_evo._base.text import printable
from mrsrp_evo.studies._report import tables
from mrsrp_evo.studies._report.caveats import caveats, describe_budget, lacking_population, unchecked
from mrsrp_evo.studies._report.comparison import Comparison
from mrsrp_evo.studies._report.latex import to_latex
from mrsrp_evo.studies._report.measure import Measure
from mrsrp_evo.studies._report.table import ReportTable
from mrsrp_evo.studies._spec.scoring import read_scoring
from mrsrp_evo.studies._store.results import Results, load_results, write_csv
from mrsrp_evo.studies._store.rules import Rules, given_rules
from mrsrp_evo.studies._store.stored import grouped

MAX_GROUPS_WITH_FIGURES = 20
# The letters and gaps that fit a window of 1,280 pixels. A wider table is continued below.
PAGE_LETTERS = 124


def write_report(
    folder: PathLike,
    *,
    pdf: bool = False,
    indicator: str | None = None,
    scored: str | None = None,
    work: Rules = None,
    travel: Rules = None,
) -> Path:
    """Write `report.html`, `tables.tex` and `runs.csv` from a study's stored runs, finished or not.

    Parameters
    ----------
    folder
        The `out` of `run_study`.
    pdf
        Also write each figure as a PDF file under `figures/`.
    indicator, scored
        For fronts, in place of the study's own keys: compare by "hypervolume", "igd_plus" or "epsilon", of each
        run's "archive" or final "population". Nothing is run again.
    work, travel
        Timing rules, as for `load_runs`. Without them, the report marks their runs' values as unchecked.

    Returns
    -------
    The path of `report.html`, a page that needs no other file.
    """
    results = load_results(folder, given_rules(work=work, travel=travel))
    results.scoring = read_scoring({"indicator": indicator, "scored": scored}, len(results.objectives), results.scoring)
    return write_outputs(Path(folder), results, pdf)


def write_outputs(folder: Path, results: Results, pdf: bool = False) -> Path:
    write_csv(folder, results)
    measure = Measure(results)
    by_group = grouped(measure.runs, "group")
    groups = {name: Comparison(runs, results.algorithms, results.baseline) for name, runs in by_group.items()}
    overall = Comparison(measure.runs, results.algorithms, results.baseline) if measure.runs else None
    details = [tables.details(results, measure, name, group) for name, group in groups.items()]
    shown, overview, pictures = {}, {}, []
    if overall is not None:
        from mrsrp_evo.studies._report.figures import Painter

        shown, painter = _all_tables(results, measure, overall, groups), Painter(results, measure, overall, pdf)
        overview = {"ranking": painter.overview(overall) if overall.paired else [], "targets": painter.targets(overall)}
        pictures = [painter.group(g) if k < MAX_GROUPS_WITH_FIGURES else [] for k, g in enumerate(groups.values())]
    page = _render(
        results=results,
        measure=measure,
        page_letters=PAGE_LETTERS,
        facts=_facts(results, measure),
        caveats=caveats(results, measure, overall, groups),
        friedman=_friedman(overall),
        tables=shown,
        overview=overview,
        groups=list(zip(details, pictures, strict=True)),
        figures_cut=MAX_GROUPS_WITH_FIGURES if len(groups) > MAX_GROUPS_WITH_FIGURES else None,
        versions=sorted({f"{name} {v}" for run in results.runs for name, v in run.versions.items()}),
    )
    for_print = [table for key, table in shown.items() if key not in ("algorithms", "messages")]
    remarks = "".join(f"% {printable(caveat)}\n" for caveat in unchecked(results))
    write_text(folder / "tables.tex", remarks + to_latex([*for_print, *details]))
    write_text(folder / "report.html", page)
    if pdf:
        _write_pdfs(folder / "figures", [[each for part in overview.values() for each in part], *pictures])
    for caveat in lacking_population(measure) + unchecked(results):
        warnings.warn(caveat, InputWarning, stacklevel=3)
    return folder / "report.html"


def _all_tables(
    results: Results, measure: Measure, overall: Comparison, groups: dict[str, Comparison]
) -> dict[str, ReportTable]:
    every = {
        "ranking": tables.ranking(results, measure, overall),
        "means": tables.means(results, measure, groups),
        "targets": tables.targets(measure, overall),
        "factors": tables.factors(results, measure, overall),
        "tests": tables.tests(measure, overall),
        "operators": tables.operators(overall),
        "instances": tables.instances(results),
        "algorithms": _algorithms(overall),
        "messages": _messages(results),
    }
    return {key: table for key, table in every.items() if table.rows}


def _algorithms(overall: Comparison) -> ReportTable:
    rows = []
    for name, runs in overall.runs.items():
        budgets = dict.fromkeys(describe_budget(run.budget) for run in runs)
        settings = [
            f"{key} = {'automatic' if value is None else json.dumps(value, ensure_ascii=False)}"
            for key, value in max((run.settings for run in runs), key=len).items()
        ]
        rows.append([name, runs[0].method, "; ".join(budgets), ", ".join(settings)])
    header = ["Algorithm", "Method", "Budget", "Settings"]
    return ReportTable("Algorithms", "Settings include the defaults.", header, rows, labels=4)


def _messages(results: Results) -> ReportTable:
    errors = Counter((run.algorithm, run.group, f"Failed: {run.error}") for run in results.runs if run.error)
    notes = Counter((run.algorithm, run.group, note) for run in results.runs for note in run.notes)
    rows = [[*key, f"{count:,}"] for counter in (errors, notes) for key, count in counter.items()]
    caption = "The file of a failed run, named in runs.csv, holds the traceback."
    return ReportTable("Failures and notes", caption, ["Algorithm", "Instance", "Message", "Runs"], rows, labels=3)


def _facts(results: Results, measure: Measure) -> dict[str, str]:
    scale = "fixed" if measure.all_fixed else "partly fixed" if measure.fixed else "this study's own"
    budgets = {describe_budget(run.budget) for run in results.runs}
    return {
        "Minimised": ", ".join(results.objectives),
        **({"At most": ", ".join(f"{k} {v:g}" for k, v in results.at_most.items())} if results.at_most else {}),
        **({"Compared by": f"{measure.words} of the {results.scoring.scored}"} if results.fronts else {}),
        **({"Scale": scale} if measure.fixed or results.fronts else {}),
        "Algorithms": f"{len(results.algorithms):,}",
        "Instances": f"{len(results.instances):,}",
        "Seeds": f"{len(results.seeds):,}",
        "Feasible runs": f"{sum(run.feasible for run in results.runs):,} of {len(results.runs):,}",
        "Budget": budgets.pop() if len(budgets) == 1 else "varies",
    }


def _friedman(overall: Comparison | None) -> str:
    if overall is None or overall.friedman_p is None:
        return ""
    p = tables.format_p(overall.friedman_p)
    return (
        f"Friedman's test that all {len(overall.ranks)} algorithms do equally well on these "
        f"{overall.instances} instances: p {p.replace('<', '< ') if '<' in p else '= ' + p}."
    )


def _render(**content: Any) -> str:
    import jinja2

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["printable"] = printable
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    template = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
    return environment.from_string(template).render(content).encode(errors="backslashreplace").decode()


def _write_pdfs(folder: Path, sections: list[list[Any]]) -> None:
    """Files are numbered as the page's sections are, since a name may hold anything."""
    with write_errors(folder):
        folder.mkdir(exist_ok=True)
    for number, pictures in enumerate(sections):
        for picture in pictures:
            with replacing(folder / f"{number or 'all'}-{picture.name}.pdf") as scratch:
                scratch.write_bytes(picture.pdf)
