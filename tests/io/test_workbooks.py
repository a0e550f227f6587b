import datetime
import shutil
import zipfile

import openpyxl
import pytest

import mrsrp_evo as mr
from mrsrp_evo.io import save_instance
from mrsrp_evo.io._tables import workbook
from tests.cases import SAMPLES

pytestmark = pytest.mark.filterwarnings("error")

SAMPLE = SAMPLES / "workbook-v1.xlsx"
POINTS = "xl/worksheets/sheet1.xml"


def edited(path, change):
    book = openpyxl.load_workbook(SAMPLE)
    change(book["points"])
    book.save(path / "case.xlsx")
    return path / "case.xlsx"


def with_xml(path, old, new):
    with (
        zipfile.ZipFile(SAMPLE) as source,
        zipfile.ZipFile(path / "case.xlsx", "w", zipfile.ZIP_DEFLATED) as copy,
    ):
        assert old in source.read(POINTS)
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new, name == POINTS))
    return path / "case.xlsx"


def test_a_name_is_never_written_as_a_formula(tmp_path, sample):
    save_instance(sample, tmp_path / "case.xlsx")
    names = openpyxl.load_workbook(tmp_path / "case.xlsx")["points"]["A"]
    assert [(cell.value, cell.data_type) for cell in names[2:]] == [("007", "s"), ("=St Vincent's", "s")]


def test_a_sheet_as_people_keep_it(tmp_path, sample):
    def decorate(sheet):
        sheet["A3"], sheet["A3"].number_format = 7, "000"
        sheet["B3"] = "2,5"
        sheet["I1"], sheet["I2"], sheet["I3"] = "Note", datetime.date(2024, 1, 2), "=1/0"
        sheet.insert_rows(1, 2)
        sheet["A1"] = "Hospitals"
        sheet.merge_cells("A1:H1")
        sheet.title = "Points "
        sheet.parent.create_sheet("Read me", 0)

    assert mr.load(edited(tmp_path, decorate)) == sample


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sheet: sheet.cell(3, 5, "=100*3"), "formula with no saved result"),
        (lambda sheet: sheet.cell(3, 5, "#REF!"), "the error '#REF!'"),
        (lambda sheet: sheet.cell(3, 5, datetime.date(2024, 5, 1)), "a date"),
        (lambda sheet: sheet.merge_cells("E2:E3"), "merged"),
    ],
)
def test_a_cell_without_a_plain_value_is_not_taken_as_zero(tmp_path, change, message):
    with pytest.raises(mr.InputError, match=f"sheet 'points': row 3, column 'demand: water'.*{message}"):
        mr.load(edited(tmp_path, change))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"<v>300</v>", b"<f>100*3</f><v>300</v>"),
        (b"<v>950</v></c>", b'<v>950</v></c><c r="F4" t="str"><f>""</f><v></v></c>'),
        (b'ref="A1:H4"', b'ref="A1:B2"'),
    ],
)
def test_saved_formulas_and_a_wrong_sheet_size_are_read(tmp_path, sample, old, new):
    assert mr.load(with_xml(tmp_path, old, new)) == sample


@pytest.mark.parametrize(
    "rows",
    [b'<row r="999999999999"/>', b'<row><c r="XFD9"/></row>' * 50, b"<row>" + b"<c/>" * 50_000 + b"</row>"],
    ids=["tall", "wide", "dense"],
)
def test_a_small_file_cannot_swell(tmp_path, monkeypatch, rows):
    monkeypatch.setattr(workbook, "MAX_CELLS", 10_000)
    with pytest.raises(mr.InputError, match="over the limit of 10,000 cells"):
        mr.load(with_xml(tmp_path, b"</sheetData>", rows + b"</sheetData>"))


def test_a_zip_bomb_is_refused_unopened(tmp_path, monkeypatch):
    path = with_xml(tmp_path, b"</sheetData>", b" " * 2_000_000 + b"</sheetData>")
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1_000_000)
    monkeypatch.setattr(zipfile.ZipFile, "open", None)
    with pytest.raises(mr.InputError, match="unpacks to"):
        mr.load(path)


def test_xml_entities_are_not_expanded(tmp_path):
    with pytest.raises(mr.InputError, match="not a readable xlsx"):
        mr.load(with_xml(tmp_path, b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "aaaa">]><worksheet'))


def test_a_failed_write_leaves_the_workbook_as_it_was(tmp_path, melbourne, monkeypatch):
    def half_written(book, path):
        path.write_bytes(b"PK")
        raise OSError(28, "No space left on device")

    path = shutil.copy(SAMPLE, tmp_path / "case.xlsx")
    monkeypatch.setattr(openpyxl.Workbook, "save", half_written)
    with pytest.raises(mr.InputError, match="No space left"):
        save_instance(melbourne, path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [SAMPLE.read_bytes()]
