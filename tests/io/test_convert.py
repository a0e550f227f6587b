import pytest
import typer
from typer.testing import CliRunner

import mrsrp_evo as mr
from mrsrp_evo.cli._convert import convert
from tests.cases import SAMPLES
from tests.io.texts import VRPLIB


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    app = typer.Typer()
    app.command()(convert)
    return lambda *arguments: CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_a_chain_of_conversions_loses_nothing(run, melbourne):
    run("melbourne", "--out", "case.xlsx")
    run("case.xlsx", "--out", "case.v2/")
    run("case.v2", "--out", "case.json")
    assert mr.load("case.json") == melbourne


def test_a_benchmark_file_takes_its_options(run, tmp_path):
    (tmp_path / "tiny.vrp").write_text(VRPLIB)
    run("tiny.vrp", "--vehicles", 3, "--rounding", "floor", "--out", "tiny.json")
    assert mr.load("tiny.json") == mr.load("tiny.vrp", vehicles=3, rounding="floor") != mr.load("tiny.vrp")


def test_a_plan_becomes_a_schedule(run, tmp_path):
    arguments = SAMPLES / "tables-v1", "--plan", SAMPLES / "plan-v1.json", "--out"
    run(*arguments, "plan.csv")
    assert "truck,Dépôt Nord,2,007" in (tmp_path / "plan.csv").read_text("utf-8")
    with pytest.raises(mr.InputError, match="a plan is converted to"):
        run(*arguments, "plan.xlsx")
