import csv
import dataclasses
import os
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mrsrp_evo as mr
from mrsrp_evo.io import save_instance
from tests.cases import instances
from tests.io.editing import edit, rewrite

pytestmark = pytest.mark.filterwarnings("error")

AWKWARD = ["007", "7", "1e3", "1,234", "=1+1", "'=x", "'", "-", "@a", 'a "b"; c', "#N/A", "TRUE", "name", "x"]
AWKWARD += ["Name", "notes", "Total", "a\nb", "a\tb", "sep=;", "é", "e\u0301", "東京", "<b>&", "from \\ to"]


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
@settings(max_examples=12)
@given(instance=instances(max_points=6), scale=st.floats(1e-9, 1e9))
def test_tables_lose_nothing(tmp_path, name, instance, scale):
    points = [dataclasses.replace(point, severity=point.severity * scale / 3) for point in instance.points]
    instance = instance.replace(points=points)
    save_instance(instance, tmp_path / name)
    assert mr.load(tmp_path / name).to_dict() == instance.to_dict()


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
@settings(max_examples=8)
@given(names=st.permutations(AWKWARD))
def test_awkward_names_stay_as_they_are(tmp_path, name, names):
    size = len(names)
    instance = mr.Instance(
        name=names[0],
        resources=[mr.Resource(text, True) for text in names],
        centres=[mr.Centre(text, {text: 1.125}) for text in names[:-3]],
        vehicles=[mr.Vehicle(text, names[1], names[2]) for text in names],
        points=[mr.Point(text, 1, {text: 2}) for text in names[-3:]],
        travel={names[2]: mr.Travel([[k * size + j for j in range(size)] for k in range(size)])},
    )
    save_instance(instance, tmp_path / name)
    assert mr.load(tmp_path / name) == instance


@pytest.mark.parametrize("name", [" padded", "bell\a"])
def test_a_name_that_would_not_survive_is_refused(tmp_path, sample, name):
    with pytest.raises(mr.InputError, match="cannot keep"):
        save_instance(sample.replace(name=name), tmp_path / "case.xlsx")


def decimal_commas(rows):
    return [[cell.replace(".", ",") for cell in row] for row in rows]


@pytest.mark.parametrize(
    "style",
    [
        {"delimiter": ";", "change": decimal_commas},
        {"delimiter": "\t", "encoding": "utf-16"},
        {"quoting": csv.QUOTE_ALL, "lineterminator": "\r"},
        {"change": lambda rows: [["Flood, 2024"], ["Name", "Ann"], [], *rows[:2], [""] * 3, *rows[2:]]},
        {"change": lambda rows: [[f" {cell.upper()} " for cell in rows[0]], *rows[1:]]},
        {
            "change": lambda rows: [
                [c.replace(": ", "_").replace("centre", "center") for c in rows[0]],
                *rows[1:],
            ]
        },
        {"change": lambda rows: [[unicodedata.normalize("NFD", c) for c in rows[0]], *rows[1:]]},
        {"change": lambda rows: [[*rows[0], "Notes"], *([*row, "ask at 12"] for row in rows[1:])]},
        {"change": lambda rows: [["", *row[::-1], ""] for row in rows]},
    ],
)
def test_files_as_people_save_them(tables, sample, style):
    rewrite(tables, **style)
    (tables / "centres.csv").rename(tables / "Centers.CSV")
    assert mr.load(tables) == sample


def test_a_matrix_is_matched_by_name(tables, sample):
    header, *rows = (tables / "matrix-2.csv").read_text("utf-8").splitlines()
    (tables / "matrix-2.csv").write_text("\n".join([header, *rows[::-1]]).replace("Nord,0,", "Nord,,"), "utf-8")
    assert mr.load(tables) == sample


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("points", "demand: water", "demand: watr", "Did you mean 'demand: water'"),
        ("points", "demand: water", "demnad: water", "Did you mean 'demand: water'"),
        ("points", "demand: water", "litres", "unknown column 'litres'"),
        ("points", "demand: water", "", "a column of numbers has no header"),
        ("points", "demand: water", "Severity", "'severity' appears twice"),
        ("points", "reduction: médecins", "reduction: water", "unknown column 'reduction: water'"),
        ("vehicles", "profile", "profil", "Did you mean 'profile'"),
        ("points", "1238", "n/a", "row 2, column 'demand: water': expected a number"),
        ("points", "1238", "-1", "row 2, column 'demand: water'.*negative"),
        ("points", "1238", "1,238", "row 2: '0.25' lies beyond the last header"),
        ("points", "1238", '"1238', "row 2: a quotation mark"),
        ("points", "007,2.5", "007,", "row 3, column 'severity': the cell is empty"),
        ("points", "007", "Zürich", "row 3.*already used in row 2"),
        ("points", "950,,,\n", "950,,,\nTotal,9.5,,,2488,5,,\n", "row 5 holds the sums"),
        ("vehicles", "Dépôt Nord", "Depot Nord", "row 2, column 'centre'.*Did you mean 'Dépôt Nord'"),
        ("vehicles", "0.5,1500", '0,"1,500"', "'1,500' could be 1.5 or 1500"),
        ("resources", "yes", "maybe", "expected yes or no"),
        ("matrix-2", "0.9", "", "row 4, column 6 .'Zürich' to.*empty.*inf for a closed road"),
        ("matrix-2", "\n007,", "\n7,", "row 5: unknown place '7'"),
        ("matrix-2", "007,0.45,0.35,0.2,0,0.5\n", "", "no row is labelled '007'"),
        ("instance", "version,1", "version,4", "newer"),
        ("vehicles", "truck", ",Dépôt Nord,,,,\nv" * 2001, "vehicles is over the limit"),
    ],
    ids=lambda text: text[:20],
)
def test_nothing_is_silently_misread(tables, table, old, new, message):
    edit(tables / f"{table}.csv", old, new)
    with pytest.raises(mr.InputError, match=rf"{table}\.csv: .*{message}"):
        mr.load(tables)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("1238", '"1,238"', "read as thousands"), ("950,,,", "950", "row 4 is shorter")],
)
def test_a_likely_reading_is_announced(tables, sample, old, new, message):
    edit(tables / "points.csv", old, new)
    with pytest.warns(mr.InputWarning, match=message):
        assert mr.load(tables) == sample


def test_an_extra_column_is_left_out_and_named(tables, sample):
    edit(tables / "vehicles.csv", "\n", ",driver\n")
    with pytest.warns(mr.InputWarning, match="left out: 'driver'"):
        assert mr.load(tables) == sample


def test_a_missing_table_is_named_but_the_settings_are_optional(tables):
    (tables / "instance.csv").unlink()
    assert mr.load(tables).name == "tables"
    with pytest.raises(mr.InputError, match="give the folder"):
        mr.load(tables / "points.csv")
    (tables / "vehicles.csv").unlink()
    with pytest.raises(mr.InputError, match=r"no 'vehicles\.csv'"):
        mr.load(tables)


def test_saving_over_a_folder_keeps_other_files(tables, melbourne):
    (tables / "points.csv").rename(tables / "Points.csv")
    (tables / "diary.txt").write_text("mine")
    save_instance(melbourne, tables)
    assert mr.load(tables) == melbourne
    assert (tables / "diary.txt").read_text() == "mine"


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_failed_write_leaves_a_folder_as_it_was(tables, melbourne, monkeypatch, step):
    before, real, calls = snapshot(tables), getattr(os, step), []

    def third_call_fails(*arguments):
        calls.append(arguments)
        if len(calls) == 3:
            raise OSError(28, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(os, step, third_call_fails)
    for folder in (tables, tables.with_name("new")):
        calls.clear()
        with pytest.raises(mr.InputError, match="No space left"):
            save_instance(melbourne, folder)
    assert snapshot(tables) == before
    assert not tables.with_name("new").exists()


def test_the_suffix_or_a_slash_chooses_the_format(tmp_path, sample):
    with pytest.raises(mr.InputError, match="saved as"):
        save_instance(sample, tmp_path / "case.v2")
    save_instance(sample, f"{tmp_path}/case.v2/")
    assert (tmp_path / "case.v2" / "points.csv").is_file()
