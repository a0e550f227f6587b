"""The report, `runs.csv` and the export, made from the frozen folders of version 1."""

import base64
import csv
import itertools
import json
import math
import re
import shutil
import statistics
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

import mrsrp_evo as mr
from mrsrp_evo.cli._study import study_app
from mrsrp_evo.studies import export_ioh, load_runs, run_study, write_report
from mrsrp_evo.studies._report.latex import escape, to_latex
from mrsrp_evo.studies._report.table import ReportTable
from mrsrp_evo.studies._spec.study import read_study
from tests import reference
from tests.cases import SAMPLES
from tests.studies.helpers import csv_rows
from tests.waiting import PATIENCE

SAMPLE = SAMPLES / "study-v1"
TAG, SIGNS, FORMULA, DOLLARS = "<b>x</b>", "a_b & 5%", "=1+1", r"_$\oops$"


class Page(HTMLParser):
    """A report's tags, links, text, and each table as a list of rows by heading."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text, self.tables = set(), [], "", {}
        self._heading, self._open = "", None
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]
        if tag in ("h2", "h3"):
            self._heading, self._open = "", "heading"
        elif tag == "tr":
            self.tables.setdefault(self._heading, []).append([])
        elif tag in ("td", "th"):
            self.tables[self._heading][-1].append("")
            self._open = "cell"

    def handle_endtag(self, tag):
        if tag in ("h2", "h3", "td", "th"):
            self._open = None

    def handle_data(self, data):
        self.text += data
        if self._open == "heading":
            self._heading += data
        elif self._open == "cell":
            self.tables[self._heading][-1][-1] += data

    def rows(self, heading):
        """Each row's cells by column. A wide table goes on below itself, under a new header."""
        lines, rows = self.tables[heading], {}
        for line in lines:
            if line[0] == lines[0][0]:
                header = line
            else:
                rows.setdefault(line[0], {}).update(zip(header, line, strict=True))
        return rows

    def figure_texts(self):
        drawings = [base64.b64decode(link.partition(",")[2]) for link in self.links if link.startswith("data:")]
        return [{text.strip() for text in ElementTree.fromstring(svg).itertext()} for svg in drawings]


def copied(name, folder):
    return shutil.copytree(SAMPLE / name, folder / name)


@pytest.fixture(scope="module")
def plans(tmp_path_factory):
    """On the second instance nothing is feasible, and the algorithm named FORMULA fails once there."""
    return write_report(copied("plans", tmp_path_factory.mktemp("plans"))).parent


@pytest.fixture(scope="module")
def page(plans):
    return Page(plans / "report.html")


def test_the_frozen_runs_load_and_their_plans_cost_what_they_say():
    runs = load_runs(SAMPLE / "plans")
    assert {run.status for run in runs} == {"feasible", "infeasible", "failed"}
    assert len(runs) == 24
    for run in runs:
        if run.status != "failed":
            plan = run.load_plan()
            objectives, violation = reference.evaluate(plan.instance, plan.routes)
            assert (run.objective, run.feasible) == (pytest.approx(objectives[0]), not violation)


def test_a_request_keeps_its_key_so_that_old_folders_resume():
    cells = json.loads((SAMPLE / "plans" / "study.json").read_text())["cells"]
    stored = {cell["key"] for cell in cells if cell["algorithm"] == TAG}
    assert {cell.key for cell in read_study(SAMPLE / "plans.toml").cells if cell.algorithm.name == TAG} == stored


def test_the_figures_are_those_of_the_stored_runs(plans, page):
    values = [r.objective for r in load_runs(plans) if (r.instance, r.algorithm) == (DOLLARS, SIGNS)]
    row = page.rows(f"1. {DOLLARS}")[SIGNS]
    mean = statistics.mean(values)
    assert row["Mean ± sd"] == f"{mean:,.1f} ± {statistics.stdev(values):,.1f}"
    assert row["Gap to best %"] == f"{100 * (mean / 2177.0858 - 1):.3f}"
    assert row["Gap to bound %"] == f"{statistics.mean(100 * (1 - 2000 / value) for value in values):.3f}"
    assert (row["Feasible"], row["Evaluations"]) == ("4/4", "60")


def test_operator_statistics_are_summed_over_the_runs(plans, page):
    entries = [e for r in load_runs(plans) if r.algorithm == SIGNS for e in r.details["operators"]]
    uses, improved = (sum(e[key] for e in entries if e["name"] == "swap") for key in ("uses", "improvements"))
    assert uses > 0
    assert [SIGNS, "swap", "mutation", str(uses), f"{100 * improved / uses:.1f}"] in [
        row[:5] for row in page.tables["Operators"]
    ]


def test_infeasible_and_failed_runs_are_never_averaged_in_silently(plans, page):
    assert "1 of 24 runs failed" in page.text
    assert "11 of 24 runs found no feasible plan" in page.text
    assert "ZeroDivisionError" in page.text
    assert page.rows("Results")["hopeless"][SIGNS].startswith("none feasible")
    overall = page.rows("Ranking")[FORMULA]
    assert (overall["Feasible"], overall["Failed"]) == ("4/8", "1")
    assert overall["Gap to best %"] == page.rows(f"1. {DOLLARS}")[FORMULA]["Gap to best %"] + "†"
    rows = [row for row in csv_rows(plans) if row["instance"] == "hopeless"]
    assert {(row["feasible"], row["gap_to_best"]) for row in rows} == {("false", "")}


def test_the_page_says_when_there_are_too_few_runs(page):
    assert "Too few instances to conclude anything" in page.text
    assert "Too few runs to conclude anything" in page.text
    assert {row[-1] for row in page.tables["Pairwise tests"][1:]} == {"too few"}


def test_the_page_needs_no_other_file(page):
    assert all(link.startswith(("#", "data:image/svg+xml")) for link in page.links)
    assert not page.tags & {"script", "link", "iframe"}


def test_names_stay_text_in_the_page_and_its_figures(page):
    assert set(page.rows("Ranking")) == {TAG, SIGNS, FORMULA}
    assert "b" not in page.tags
    curves = [texts for texts in page.figure_texts() if {"Evaluations", "Gap to best known (%)"} <= texts]
    assert len(curves) == 1
    assert {TAG, SIGNS, FORMULA} <= curves[0]


def test_the_page_draws_the_share_of_targets_and_states_them(page):
    assert sum({"Targets reached (%)", TAG, SIGNS} <= texts for texts in page.figure_texts()) == 1
    assert "26 targets for the gap to best, from 100% to 0.001%" in page.text


def test_names_stay_text_in_the_csv(plans):
    rows = csv_rows(plans)
    assert list(rows[0])[:5] == ["instance", "algorithm", "seed", "objective", "feasible"]
    assert {row["algorithm"] for row in rows} == {TAG, SIGNS, "'=1+1"}


def test_names_stay_text_in_latex(plans):
    text = (plans / "tables.tex").read_text("utf-8")
    assert r"\textless{}b\textgreater{}x\textless{}/b\textgreater{} & " in text
    assert r"a\_b \& 5\% & " in text
    assert r"\_\$\textbackslash{}oops\$" in text
    assert escape("[a]---b\n") == r"{[}a]-{}-{}-b\textbackslash{}n"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_compiles(plans):
    source = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{tables}\end{document}"
    (plans / "paper.tex").write_text(source)
    command = ["pdflatex", "-halt-on-error", "-draftmode", "paper"]
    done = subprocess.run(command, cwd=plans, capture_output=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stdout


def test_a_large_latex_table_is_split_without_losing_a_cell():
    cells = [[f"cell{row}x{column}y" for column in range(30)] for row in range(90)]
    text = to_latex([ReportTable("T", "", ["head"] * 30, cells)])
    assert set(re.findall(r"cell\w+", text)) == {cell for row in cells for cell in row}
    assert max(part.count(r"\\") for part in text.split(r"\begin{table}")) <= 41
    assert max(line.count("&") for line in text.splitlines()) < 12


def test_an_unfinished_damaged_or_mixed_folder_is_reported_as_such(tmp_path):
    folder = copied("plans", tmp_path)
    gone, cut, newer, *rest = (run.file for run in load_runs(folder))
    gone.rename(gone.with_name("earlier-1.json"))
    cut.write_text("{")
    record = json.loads(newer.read_text())
    record["versions"]["pymoo"], record["request"]["budget"] = "9.9", {"evaluations": 5}
    newer.write_text(json.dumps(record))
    text = Page(write_report(folder)).text
    for said in ("1 of 24 runs are still to do", cut.name, "left out: 1.", "and 9.9", "equal budgets", "over their"):
        assert said in text
    for file in (newer, *rest):
        file.unlink()
    assert "0 of 0" in Page(write_report(folder)).text


def test_a_folder_of_a_later_version_or_no_study_is_refused(tmp_path):
    with pytest.raises(mr.InputError, match="not a study's folder"):
        load_runs(tmp_path)
    manifest = copied("plans", tmp_path) / "study.json"
    manifest.write_text(manifest.read_text().replace('"version": 1', '"version": 2'))
    with pytest.raises(mr.InputError, match="upgrade"):
        load_runs(manifest.parent)


def test_fronts_get_hypervolume_and_attainment_plots(tmp_path):
    folder = copied("fronts", tmp_path)
    assert CliRunner().invoke(study_app, ["report", str(folder), "--pdf"]).exit_code == 0
    fronts = [run.load_front().values for run in load_runs(folder)]
    columns = list(zip(*(point for front in fronts for point in front), strict=True))
    for front, row in zip(fronts, csv_rows(folder), strict=True):
        xs, ys = ([(v - min(c)) / (max(c) - min(c)) for v in own] for own, c in zip(front.T, columns, strict=True))
        slices = [(right - x) * (1.1 - y) for x, right, y in zip(xs, [*xs[1:], 1.1], ys, strict=True)]
        assert float(row["hypervolume"]) == pytest.approx(math.fsum(slices))
    assert any({"Weighted completion", "Flow time"} <= t for t in Page(folder / "report.html").figure_texts())
    assert (folder / "figures" / "1-attainment-1-2.pdf").read_bytes().startswith(b"%PDF")


def test_the_ioh_export_holds_each_runs_trace(tmp_path):
    pytest.importorskip("ioh")
    out = tmp_path / "ioh"
    assert CliRunner().invoke(study_app, ["ioh", str(SAMPLE / "plans"), "--out", str(out)]).exit_code == 0
    ended = [run for run in load_runs(SAMPLE / "plans") if run.status != "failed"]
    summaries = {path: json.loads(path.read_text()) for path in out.glob("*/*.json")}
    assert len(summaries) == 6
    for path, summary in summaries.items():
        names = [DOLLARS, "hopeless"][summary["function_id"] - 1], summary["algorithm"]["name"]
        runs = [run for run in ended if (run.instance, run.algorithm) == names]
        (scenario,) = summary["scenarios"]
        blocks = (path.parent / scenario["path"]).read_text().split("evaluations raw_y\n")[1:]
        for run, entry, block in zip(runs, scenario["runs"], blocks, strict=True):
            trace = {int(count): float(y) for count, y in csv.reader(block.splitlines(), delimiter=" ")}
            assert (entry["seed"], entry["feasible"], entry["evals"]) == (run.seed, run.feasible, run.evaluations)
            assert (min(trace), max(trace)) == (1, run.evaluations)
            if run.feasible:
                assert entry["best"]["y"] == pytest.approx(run.objective)
                assert all(trace[count] == pytest.approx(y) for count, _, y, _ in run.history)
            else:
                assert min(trace.values()) > run.history[:, 2].max()
    with pytest.raises(mr.InputError, match="exists already"):
        export_ioh(SAMPLE / "plans", out)


def test_without_ioh_the_message_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ioh", None)
    with pytest.raises(mr.InputError, match="needs ioh"):
        export_ioh(SAMPLE / "plans", tmp_path / "ioh")


def test_a_run_holds_every_column_and_names_its_default_operators(tmp_path):
    ga = {"method": "ga-deap", "population": 12, "seeding": "none", "grid": {"encoding": ["keys"]}}
    study = {"instances": ["melbourne"], "seeds": 3, "evaluations": 12, "bound": False, "algorithms": [ga]}
    runs = run_study(study, tmp_path / "out", report=False)
    header = (tmp_path / "out" / "runs.csv").read_text().splitlines()[0].split(",")
    assert [column for column in header if not hasattr(runs[0], column)] == []
    assert (runs[0].settings["crossover"], runs[0].settings["mutation"]) == ("best-cost-route", ["swap", "reset"])
    # iohinspector drops a row that repeats the value before it, and would lose a run that began with one.
    (data,) = export_ioh(tmp_path / "out", tmp_path / "ioh").rglob("*.dat")
    rows = [line.split() for line in data.read_text().splitlines() if line[0].isdigit()]
    assert not any(run.feasible for run in runs)
    assert [now[1] != before[1] for before, now in itertools.pairwise(rows) if now[0] == "1"] == [True, True]


def test_a_wide_table_is_continued_with_its_labels_and_loses_no_column():
    table = ReportTable("Results", "", ["Name", *"abcde"], [["first", *["12345678"] * 5]])
    assert table.column_sets(30) == [[0, 1, 2], [0, 3, 4], [0, 5]]
    assert table.column_sets(60) == [[0, 1, 2, 3, 4, 5]]
