"""Whatever looks like data is read or named, and following a message's advice gives the right instance."""

import dataclasses
import datetime
import warnings

import openpyxl
import pytest

import mrsrp_evo as mr
from mrsrp_evo.io import save_instance
from tests.io.editing import SMALL, edit, rewrite, small

pytestmark = pytest.mark.filterwarnings("error")

TIMES = ",Depot,Clinic,Farm,School\nDepot,0,1,2,3\nClinic,1,0,4,5\nFarm,2,4,0,6\nSchool,3,5,6,0"


@pytest.fixture
def plain(tmp_path):
    return mr.load(small(tmp_path / "plain"))


def changed(table, *pairs):
    text = SMALL[table]
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return {table: text}


@pytest.mark.parametrize("copies", [1, 6])
@pytest.mark.parametrize("delimiter", ",;")
def test_rows_sorted_together_with_their_header_are_all_read(tmp_path, melbourne, copies, delimiter):
    points = [dataclasses.replace(p, name=f"{p.name} {k}") for p in melbourne.points for k in range(copies)]
    save_instance(melbourne.replace(points=points), tmp_path / "case")
    rewrite(tmp_path / "case", lambda rows: sorted(rows, key=lambda row: row[0].lower()), only="points.csv")
    rewrite(tmp_path / "case", delimiter=delimiter)
    with pytest.warns(mr.InputWarning, match="above the header, and counted as data"):
        found = mr.load(tmp_path / "case")
    assert list(found.points) == sorted(points, key=lambda point: point.name.lower())


def test_a_matrix_sorted_with_its_header_is_read(tables, sample):
    rewrite(tables, lambda rows: sorted(rows, key=lambda row: row[0].lower()), only="matrix-2.csv")
    assert mr.load(tables) == sample


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"vehicles": "A1,Depot\nname,centre\nV1,Depot"}, "row 1 lies above the header, and went unread"),
        ({"instance": "name,flood\nsetting,value\ntime_unit,h"}, "row 1 lies above the header"),
        (changed("points", "name,", "Mill,x,1,2\nname,"), "row 1 lies above the header, and went unread"),
        (changed("centres", "x,y", "x,y,# of beds", "0,0", "0,0,40"), "taken for notes and left out: '# of beds'"),
        (changed("points", "processing: medics", "## processing"), "no column 'processing: medics', so that time is 0"),
        ({"times": TIMES}, "times.csv: it was left out.*write 'times' under matrix"),
        ({"budget": "item,cost\nfuel,300\nfood,120"}, "budget.csv: it was left out"),
        ({"times": TIMES, "travel": "name,speed,matrix\nroad,50,\nmine,,times"}, "no vehicle uses .* 'mine'"),
        (changed("vehicles", "5000", "5.250"), "nothing proves the decimal mark.*write 5.2500"),
        (changed("points", "demand: water", "demand: water (1000 l)"), "taken as they stand"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_what_is_left_out_or_guessed_is_named(tmp_path, tables, message):
    with pytest.warns(mr.InputWarning, match=message):
        mr.load(small(tmp_path, **tables))


@pytest.mark.parametrize(
    "tables",
    [
        changed("points", "name,", "Flood relief\nYear,2026\n\nname,"),
        changed("centres", "x,y", "x,y,## beds", "0,0", "0,0,40"),
        changed("points", "name,", "#,name,", "Clinic", "1,Clinic", "Farm", "2,Farm", "School", "3,School"),
        {"read me": "Made for the exercise\nAsk the duty officer", "# budget": "fuel,300\nfood,120"},
        changed("points", "demand: water", "demand: water (l)", "x,y", "x [km],y [km]", "severity", "severity (1-10)"),
        changed("points", "g: medics", "g: medics (minutes)", "3,2\n", "3,120\n", "1,4\n", "1,240\n", ",2,3", ",2,180"),
        changed("points", "g: medics", "g_medics_h", "3,2\n", "3,2:00\n", "1,4\n", "1,240 min\n", ",2,3", ",2,3h00"),
        changed("travel", "speed", "speed (km/h)"),
        changed("vehicles", "release", "release in minutes"),
    ],
)
def test_what_is_plain_is_read_in_silence(tmp_path, plain, tables):
    assert mr.load(small(tmp_path, **tables)) == plain


def test_a_speed_is_converted_to_the_units_of_the_map_and_the_clock(tmp_path):
    metres = changed("centres", "x,y", "x (m),y (m)") | changed("instance", ",h", ",min")
    instance = mr.load(small(tmp_path, travel="name,speed (km/h)\nroad,6", **metres))
    assert instance.travel["road"].speed == pytest.approx(100)


def test_without_a_time_unit_the_first_that_is_stated_serves(tmp_path):
    tables = changed("points", "g: medics", "g: medics (min)") | {"instance": None}
    with pytest.warns(mr.InputWarning, match="all became min"):
        instance = mr.load(small(tmp_path, travel="name,speed (km/h)\nroad,60", **tables))
    assert (instance.time_unit, instance.travel["road"].speed) == ("min", 1)
    with pytest.warns(mr.InputWarning, match="'speed': no unit of time is given here, so it was taken as min"):
        mr.load(small(tmp_path, **tables))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (changed("points", "g: medics", "g: medics (shifts)"), "'shifts' is no unit of time"),
        (changed("points", ": water", ": water (l)") | changed("vehicles", "water", "water (m3)"), "convert one"),
        (changed("travel", "road", ",km/h\nroad"), "row 2 has no name; if it holds units"),
        (changed("travel", "speed", "speed (fast)"), "no unit of speed"),
        (changed("points", "g: medics", "g: medics (h)") | changed("instance", ",h", ",rounds"), "no known length"),
        (changed("points", "Farm", "Total,11,40,40,540,5,5\nFarm", "Farm,1,0,20,80,1,4\n", ""), "row 3 holds the sums"),
    ],
)
def test_what_cannot_be_converted_is_refused(tmp_path, tables, message):
    with pytest.raises(mr.InputError, match=message):
        mr.load(small(tmp_path, **tables))


@pytest.mark.parametrize("typed", [datetime.time(1, 30), datetime.timedelta(minutes=90), "1:30", "1h30", "90 min"])
@pytest.mark.parametrize(("unit", "expected"), [("h", 1.5), ("minutes", 90)])
def test_a_time_in_a_workbook(tmp_path, plain, typed, unit, expected):
    save_instance(plain.replace(time_unit=unit), path := tmp_path / "case.xlsx")
    book = openpyxl.load_workbook(path)
    book["points"]["G2"] = typed
    book.save(path)
    with warnings.catch_warnings(record=True, action="always") as said:
        assert mr.load(path).points[0].processing == {"medics": expected}
    assert len(said) == (unit != "h" and typed not in ("1h30", "90 min"))


def test_the_template_leads_to_a_matrix(tmp_path, plain):
    save_instance(plain, path := tmp_path / "case.xlsx")
    book = openpyxl.load_workbook(path)
    for cell, time in {"C5": 1, "D5": 2, "E5": 3, "D6": 4, "E6": 5, "E7": 6}.items():
        book["my-matrix"][cell] = time
    book.save(path)
    with pytest.warns(mr.InputWarning, match="write 'my matrix' under matrix in the travel table, and empty speed"):
        mr.load(path)
    book["travel"]["B2"], book["travel"]["C2"], book["travel"]["D2"] = None, None, "my matrix"
    book.save(path)
    assert mr.load(path).travel_matrix().tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.mark.parametrize("pattern", ["case - {}", "case-{}", "my points_{}", "{}-Table 1", "case({})", "{} (1)"])
def test_the_file_names_of_an_export_of_all_sheets(tables, sample, pattern):
    for path in list(tables.iterdir()):
        path.rename(path.with_name(pattern.format(path.stem) + ".csv"))
    assert mr.load(tables) == sample
    edit(tables / f"{pattern.format('points')}.csv", "1238", "5")
    save_instance(sample, tables)
    assert (mr.load(tables), len(list(tables.iterdir()))) == (sample, 7)


def test_two_exports_in_one_folder_are_refused(tmp_path):
    for name in ("a - points", "a - vehicles", "b - points", "b - vehicles"):
        (tmp_path / f"{name}.csv").touch()
    with pytest.raises(mr.InputError, match="two instances"):
        mr.load(tmp_path)


def with_column(header, *pairs):
    first, *rows = changed("points", *pairs)["points"].splitlines()
    return "\n".join([f"{first},{header}", *(f"{row},90" for row in rows)])


@pytest.mark.parametrize("header", ["due (min)", "population", "duration", "medics", "elevation"])
def test_a_column_that_misspells_none_is_left_out_with_true_advice(tmp_path, plain, header):
    with pytest.warns(mr.InputWarning, match="unknown columns were left out.*call it 'data: NAME'"):
        assert mr.load(small(tmp_path, points=with_column(header))) == plain


@pytest.mark.parametrize(
    ("header", "advice"),
    [
        ("reducton: medics (min)", "Did you mean 'reduction: medics'"),
        ("reduction", "The table lacks 'reduction: medics'"),
        ("reduction: nurses", "The table lacks 'reduction: medics'. A resource needs a row"),
    ],
)
def test_a_column_that_may_be_a_known_one_is_refused(tmp_path, header, advice):
    with pytest.raises(mr.InputError, match=advice):
        mr.load(small(tmp_path, points=with_column(header)))
