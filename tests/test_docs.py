"""The manual's code, the examples and the shipped operator studies all run."""

import importlib
import re
import runpy
import sys

import pytest

from mrsrp_evo.studies import run_study
from tests.cases import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("*/README.md")), *sorted((ROOT / "docs").glob("*.md"))]
PAGES = [page for page in PAGES if not page.parent.name.startswith(".")]
PUBLIC = [
    "",
    ".algorithms",
    ".exact",
    ".fronts",
    ".io",
    ".model",
    ".operators",
    ".plots",
    ".problems",
    ".search",
    ".studies",
]


def blocks(page):
    """Each Python block, with the output shown in a `text` block right after it."""
    return re.findall(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_a_pages_code_runs_and_prints_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for code, shown in blocks(page):
        exec(compile(code, str(page), "exec"), namespace)
        printed = capsys.readouterr().out
        assert not shown or printed == shown


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_an_example_runs_and_writes_its_files(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(example)])
    runpy.run_path(str(example), run_name="__main__")
    assert list(tmp_path.iterdir())


@pytest.mark.parametrize("study", sorted((ROOT / "operators").glob("*-quick.toml")), ids=lambda path: path.name)
def test_a_quick_operator_study_runs(study, tmp_path):
    runs = run_study(study, tmp_path, report=False)
    assert {run.evaluations for run in runs} == {200}


@pytest.mark.parametrize("package", PUBLIC)
def test_the_api_page_names_everything_public(package):
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    names = importlib.import_module(f"mrsrp_evo{package}").__all__
    assert [name for name in names if not re.search(rf"`{name}\b", page)] == []
