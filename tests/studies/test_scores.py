"""The suite and references in a study, the choice of indicator, the targets, and the shipped baselines."""

import json
import pickle
import runpy
import shutil
import statistics

import numpy as np
import pytest
from typer.testing import CliRunner

import mrsrp_evo as mr
from mrsrp_evo.cli._study import study_app
from mrsrp_evo.fronts import Reference
from mrsrp_evo.studies import StoredRun, load_runs, run_study, write_baselines, write_report
from mrsrp_evo.studies._report.figures import Painter
from mrsrp_evo.studies._spec.study import read_study
from tests.cases import ROOT, SAMPLES
from tests.studies.helpers import csv_rows, stored_files
from tests.studies.test_report import Page

PAIR = ["weighted_completion", "processing_time"]
MELBOURNE = mr.load("melbourne")
SMALL = {"population": 6, "crossover": "order", "mutation": "swap"}
FRONTS = {
    "instances": ["melbourne"],
    "objectives": PAIR,
    "seeds": 2,
    "evaluations": 300,
    "algorithms": [{"method": "nsga2-deap", **SMALL}, {"method": "memetic"}],
}


@pytest.fixture(autouse=True)
def _no_figures(monkeypatch, request):
    """They take most of a report's time, so only a test that names them gets them."""
    for name in () if "figures" in request.node.name else ("overview", "targets", "group"):
        monkeypatch.setattr(Painter, name, lambda *_: [])


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    run_study(FRONTS, folder := tmp_path_factory.mktemp("fronts"), report=False)
    return folder


@pytest.fixture
def fronts(made, tmp_path):
    return shutil.copytree(made, tmp_path / "fronts")


def cases(*instances, **keys):
    return read_study({"instances": instances, "algorithms": ["memetic"], **keys}).cases


def test_a_suite_is_one_entry_and_brings_its_best_values():
    small = cases({"suite": "small"})
    assert [case.name for case in small] == [case.group for case in small] == mr.suite("small")
    assert all(case.reference == mr.reference(case.name, "weighted_completion") and case.has_bound for case in small)
    with pytest.raises(mr.InputError, match=r"instances\[0\]: unknown suite 'smal'"):
        cases({"suite": "smal"})


def test_no_shipped_reference_applies_to_another_problem():
    def travel_time(plan):
        return 0.0

    own = {"objectives": ["weighted_completion", travel_time], "algorithms": ["nsga2-deap"]}
    for keys in ({"at_most": {"makespan": 99}}, {"objectives": "flow_time"}, own):
        assert cases("melbourne", **keys)[0].reference is None
    for entry in ({"reference": False}, {"best_known": 800}):
        assert cases({"file": "melbourne", **entry})[0].reference is None


def test_a_saved_reference_is_checked_and_copied_into_the_folder(fronts, tmp_path):
    mine = Reference.from_fronts([[[9, 2000], [90, 700]]], PAIR[::-1], MELBOURNE)
    mine.save(path := tmp_path / "mine.json")
    for entry, objectives, cause in [
        ({"file": "melbourne-unpooled"}, PAIR, "is for the instance 'melbourne'"),
        ({"file": "melbourne"}, ["weighted_completion", "flow_time"], "not for weighted_completion, flow_time"),
    ]:
        with pytest.raises(mr.InputError, match=f"mine.json: .*{cause}"):
            cases(entry | {"reference": str(path)}, objectives=objectives)
    before = stored_files(fronts)
    run_study(FRONTS | {"instances": [{"file": "melbourne", "reference": path}]}, fronts, report=False)
    path.unlink()
    assert stored_files(fronts) == before
    for run in load_runs(fronts):
        assert run.fixed_hypervolume == pytest.approx(mine.score(run.load_front()).hypervolume)
    shutil.rmtree(fronts / "references")
    with pytest.raises(mr.InputError, match="run the study again"):
        load_runs(fronts)


def test_fixed_scores_are_the_references_and_ignore_the_other_runs(fronts):
    runs, fixed = load_runs(fronts), mr.reference(MELBOURNE)
    for run, row in zip(runs, csv_rows(fronts), strict=True):
        for prefix, values in (("fixed_", run.values), ("fixed_population_", run.population)):
            for name in ("hypervolume", "igd_plus", "epsilon"):
                assert float(row[prefix + name]) == pytest.approx(getattr(fixed.score(values), name))
        assert row["reference_version"] == str(fixed.version)
        assert {name: float(row[name]) for name in MELBOURNE.features()} == MELBOURNE.features()
    assert len(runs[0].population) <= 6
    assert runs[-1].population.tolist() == runs[-1].values.tolist()
    assert runs[-1].population_hypervolume == pytest.approx(runs[-1].hypervolume)
    for run in runs[1:]:
        run.file.unlink()
    (alone,) = load_runs(fronts)
    assert (alone.fixed_hypervolume, alone.fixed_igd_plus) == (runs[0].fixed_hypervolume, runs[0].fixed_igd_plus)
    assert alone.hypervolume != runs[0].hypervolume


@pytest.mark.parametrize(
    ("options", "column"),
    [
        ([], "fixed_hypervolume"),
        (["--indicator", "igd_plus"], "fixed_igd_plus"),
        (["--indicator", "epsilon", "--scored", "population"], "fixed_population_epsilon"),
    ],
)
def test_the_tables_take_any_indicator_of_archive_or_population(fronts, options, column):
    assert CliRunner().invoke(study_app, ["report", str(fronts), *options]).exit_code == 0
    page, latex = Page(fronts / "report.html"), (fronts / "tables.tex").read_text("utf-8")
    found = [getattr(run, column) for run in load_runs(fronts) if run.method == "nsga2-deap"]
    assert page.rows("Results")["melbourne"]["nsga2-deap"].startswith(f"{statistics.mean(found):.4f} ± ")
    assert f"{statistics.mean(found):.4f} $\\pm$" in latex
    said = f"{'final population' if 'population' in options else 'whole archive'} is scored on the fixed scale"
    assert said in page.text
    assert said in latex


def test_the_study_files_choice_is_kept_and_the_tests_follow_it(fronts):
    for run in load_runs(fronts)[:2]:  # as if the GA had ended on the reference, and so beat memetic
        record = json.loads(run.file.read_text())
        record["details"]["final_population"] = mr.reference(MELBOURNE).values.tolist()
        run.file.write_text(json.dumps(record))
    run_study(FRONTS | {"indicator": "igd_plus", "scored": "population"}, fronts, report=False)
    assert Page(write_report(fronts)).tables["Pairwise tests"][1][:3] == ["memetic", "nsga2-deap", "0/0/4"]
    assert Page(write_report(fronts, scored="archive")).tables["Pairwise tests"][1][:2] == ["nsga2-deap", "memetic"]
    with pytest.raises(mr.InputError, match="unknown indicator 'igd'"):
        write_report(fronts, indicator="igd")
    with pytest.raises(mr.InputError, match="scored applies only to a study of several objectives"):
        cases("melbourne", scored="population")


def test_a_run_stored_without_its_population_is_never_scored_on_its_archive(tmp_path):
    folder = shutil.copytree(SAMPLES / "study-v1" / "fronts", tmp_path / "old")
    assert {(run.population, run.population_hypervolume) for run in load_runs(folder)} == {(None, None)}
    with pytest.warns(mr.InputWarning, match="6 runs lack their final population"):
        page = Page(write_report(folder, scored="population"))
    assert "6 runs lack their final population" in page.text
    assert "Results" not in page.tables


def test_an_earlier_releases_folder_and_pickle_gain_the_new_columns(fronts):
    manifest, runs = json.loads((fronts / "study.json").read_text()), load_runs(fronts)
    del manifest["instances"][0]["reference"], manifest["indicator"], manifest["scored"]
    (fronts / "study.json").write_text(json.dumps(manifest))
    assert load_runs(fronts).records() == runs.records() == pickle.loads(pickle.dumps(runs)).records()
    old = StoredRun.__new__(StoredRun)
    old.__setstate__(runs[0].__getstate__()[:28])
    assert (old.hypervolume, old.fixed_hypervolume, old.features) == (runs[0].hypervolume, None, {})


def test_figures_show_fronts_far_outside_the_box(fronts):
    distant = Reference.from_fronts([[[500, 11], [510, 10]]], PAIR, MELBOURNE)
    run_study(FRONTS | {"instances": [{"file": "melbourne", "reference": distant}]}, fronts, report=False)
    assert max(run.fixed_hypervolume for run in load_runs(fronts)) < -10
    assert any({"Hypervolume", "\N{MINUS SIGN}10"} <= texts for texts in Page(write_report(fronts)).figure_texts())


def test_the_share_of_targets_for_fronts_is_that_of_the_final_gaps(fronts):
    rows = Page(write_report(fronts)).rows("Targets")
    for name in ("nsga2-deap", "memetic"):
        gaps = [1 - run.fixed_hypervolume for run in load_runs(fronts) if run.method == name]
        reached = [gap <= 10 ** (-k / 5) for gap in gaps for k in range(26)]
        assert rows[name]["At the end"] == f"{100 * statistics.mean(reached):.1f}"


def test_a_group_shows_gaps_and_targets_and_no_mean_of_objectives(tmp_path):
    names = ["melbourne", "scenario-01"]
    study = {"instances": [{"file": name, "group": "both"} for name in names], "seeds": 2, "evaluations": 500}
    runs = run_study(study | {"algorithms": [{"method": "ga-deap", **SMALL}]}, tmp_path)
    best = {name: mr.reference(name, "weighted_completion") for name in names}
    gaps = [run.objective / best[run.instance].value - 1 for run in runs]
    assert [run.gap_to_reference for run in runs] == pytest.approx(gaps)
    assert {(run.best_known, run.lower_bound) for run in runs} == {(b.value, b.lower_bound) for b in best.values()}
    page, latex = Page(tmp_path / "report.html"), (tmp_path / "tables.tex").read_text("utf-8")
    percent = 100 * np.array(gaps)
    assert page.rows("Results")["both"]["ga-deap"] == f"{percent.mean():.3f} ± {percent.std(ddof=1):.3f}"
    row = page.rows("1. both")["ga-deap"]
    assert (row["Median gap %"], row["Least gap %"]) == (f"{np.median(percent):.3f}", f"{percent.min():.3f}")
    assert f"{statistics.mean(run.objective for run in runs):,.0f}" not in page.text + latex

    def gap_after(run, evaluations):
        found = [value for at, _, value, violation in run.history if at <= evaluations and not violation]
        return min(found, default=np.inf) / best[run.instance].value - 1

    for heading, evaluations in (("By evaluation 50", 50), ("At the end", 500)):
        reached = [gap_after(run, evaluations) <= 10 ** (-k / 5) for run in runs for k in range(26)]
        assert page.rows("Targets")["ga-deap"][heading] == f"{100 * np.mean(reached):.1f}"


def test_the_baselines_are_written_out_and_two_lines_add_an_algorithm(tmp_path):
    assert CliRunner().invoke(study_app, ["baselines", str(tmp_path / "new")]).exit_code == 0
    (tmp_path / "new" / "mine.py").write_text("def my_method(run):\n    run.seeds(1)\n")
    methods = []
    for path in write_baselines(tmp_path / "new"):
        text = path.read_text().replace("# [[", "[[").replace("# method", "method")
        assert all(f'suite = "{size}"' in text for size in ("small", "medium", "large"))
        path.write_text(text.replace(', { suite = "medium" }, { suite = "large" }', ""))
        methods.append([algorithm.method_name for algorithm in read_study(path).algorithms])
    own = "mine.py:my_method"
    assert methods == [["nsga2-pymoo", "sms-emoa", "moead", "memetic", own], ["ga-pymoo", "memetic", own]]
    with pytest.raises(mr.InputError, match="exists already"):
        write_baselines(tmp_path / "new")


def test_the_manuals_table_has_the_median_fixed_scores(made, monkeypatch, capsys):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    runpy.run_path(str(ROOT / "benchmarks" / "baselines.py"))["print_table"](made)
    volume = statistics.median(run.fixed_hypervolume for run in load_runs(made) if run.method == "memetic")
    assert f"| memetic | {volume:.3f} | " in capsys.readouterr().out
