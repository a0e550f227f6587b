"""The script that sets our results beside the paper's."""

import importlib.util
from types import SimpleNamespace

import pytest

from tests.cases import ROOT


@pytest.fixture(scope="module")
def script():
    spec = importlib.util.spec_from_file_location("reproduce", ROOT / "studies" / "reproduce.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def runs(group, values):
    """Two runs of each method, 10 either side of its value. Greedy's nominal value is 50 higher."""
    return [
        SimpleNamespace(
            **{"group": group, "instance": f"{group}{suffix}", "method": method, "seconds": 2.0},
            **{"objective": value + shift, "details": {"nominal_objective": value + shift + 50}},
            feasible=True,
            status="feasible",
        )
        for method, value in values.items()
        for suffix, shift in (("", -10), ("-unpooled", 10))
    ]


HEURISTICS = {"greedy": 950, "augmented-greedy": 950, "2-node": 940, "3-node": 930}
HEURISTICS |= {"scheduling": 900, "monte-carlo": 891}


def test_the_tables_pair_our_means_with_the_papers(script):
    ours = runs("scenario 1", HEURISTICS)
    assert "| 1 | 1,000 / 13,509 | 950 / 12,837 |" in script.table6(ours, "mean")
    assert "| 1 | 14 / 1,462 |" in script.table6(ours, "sd")
    searches = runs("scenario 1", {"scheduling": 100, "ga-pymoo": 110})
    assert "| 1 | +10.0 / +3.1 |" in script.table6_searches(searches)  # 12,978 / 12,592
    small = runs("scenario 1", {"3-node": 110, "exact": 100})
    assert "| 3-node | 10.00 / - | 0 of 2 |" in script.table5(small)
    assert "| greedy | 935 | 990.0 | 1010.0 | 2.000 / 0.100 |" in script.table7(runs("melbourne", HEURISTICS))


def test_the_figures_are_drawn_from_the_same_numbers(script, tmp_path):
    ours = runs("scenario 1", HEURISTICS)
    table = script.figure2(ours, tmp_path / "2.png")
    assert "| 1 | 6.7 | 5.00 / 4.97 |" in table  # 1 - 12,837 / 13,509
    assert table.endswith("| 1.00 / 0.00 |\n")
    assert "2.000 / 165.09" in script.figure3(ours, tmp_path / "3.png")
    assert all((tmp_path / name).read_bytes().startswith(b"\x89PNG") for name in ("2.png", "3.png"))


def test_a_study_is_sized_without_cutting_the_ga(script):
    small, melbourne, heuristics = (
        script.sized(ROOT / "studies" / f"{name}.toml", 5, 10, 7) for name in ("table5", "table7", "table6")
    )
    assert {each["seeds"] for each in small["instances"]} == {5}
    assert {each["seeds"] for each in heuristics["instances"]} == {30}
    assert (melbourne["seeds"], "seeds" in small) == (10, False)
    _, ga, clustering, _ = melbourne["algorithms"]
    assert (ga["generations"], ga["seconds"]) == (500, 1800)
    assert clustering == {"method": "clustering", "seconds": 7}
