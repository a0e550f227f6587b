"""Travel times as people have them."""

import csv
import io
import json
import math
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mrsrp_evo as mr
from mrsrp_evo.io._tables.times import RowsOfTimes
from tests.io.editing import small
from tests.io.texts import TRIPS, osrm_answer

pytestmark = pytest.mark.filterwarnings("error")

HEADER = ",Depot,Clinic,Farm,School\n"
FULL = HEADER + "Depot,0,1,2,3\nClinic,1,0,4,5\nFarm,2,4,0,6\nSchool,3,5,6,0"
EXPECTED = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.fixture
def times(tmp_path):
    return lambda text: mr.load(small(tmp_path, travel="name,matrix\nroad,times", times=text)).travel_matrix().tolist()


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "Depot,,1,2,3\nClinic,,,4,5\nFarm,,,,6\nSchool,,,,",
        HEADER + "Depot,0\nClinic,1,0\nFarm,2,4,0\nSchool,3,5,6,0",
        ",School,Depot,Farm\nDepot,3\nFarm,6,2\nClinic,5,1,4",
        "minutes" + HEADER + "Depot,-,60,120,180\nClinic,60,-,240,300\nFarm,120,4:00:00,-,360\nSchool,180,300,360,-",
        "Travel times in minutes\n" + HEADER + "Depot,,60,120,180\nClinic,,,240,300\nFarm,,,,360",
        "Day 2 (day)\n" + FULL.replace("4", "4:00"),
        TRIPS,
        TRIPS.replace("from,to,time", "Origin_ID,Destination_ID,duration (h)").replace(",", ";"),
        "\n".join(line for line in TRIPS.splitlines() if ",Depot," not in line),
    ],
)
def test_forms_of_one_matrix(times, text):
    assert times(text) == EXPECTED


@pytest.mark.parametrize("word", ["inf", "-", "n/a", "N/A", "Closed", "\N{EM DASH}", " - "])
def test_a_closed_road(times, word):
    for text in (FULL.replace("Farm,2,4", f"Farm,2,{word}"), TRIPS.replace("Farm,Clinic,4", f"Farm,Clinic,{word}")):
        assert times(text) == [*EXPECTED[:2], [2, math.inf, 0, 6], EXPECTED[3]]


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "Depot,-,1,2,3\nClinic,-,-,4,5\nFarm,-,-,-,6\nSchool,-,-,-,-",
        "from,to,time\nDepot,Clinic,1\nDepot,Farm,2\nSchool,Depot,3\nClinic,Farm,4\nClinic,School,5\nFarm,School,6",
    ],
)
def test_one_direction_that_could_mean_closed_roads_is_mirrored_and_named(times, text):
    with pytest.warns(mr.InputWarning, match="as long back as there"):
        assert times(text) == EXPECTED


def test_a_side_of_zeros_is_kept_and_named(times):
    with pytest.warns(mr.InputWarning, match="travel 'road': the matrix is 0 on one side"):
        assert times(HEADER + "Depot,0,1,2,3\nClinic,0,0,4,5\nFarm,0,0,0,6\nSchool,0,0,0,0")[2] == [0, 0, 0, 6]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FULL.replace("Farm,2,4", "Farm,2,"), "row 4, column 3 .'Farm' to 'Clinic'.: the cell is empty.*inf for a"),
        (FULL.replace("Farm,2,4", "Farm,2,nan"), "row 4, column 3.*expected a number"),
        (FULL.replace("Farm,2,4", "Farm,2,-1e300"), "row 4, column 3"),
        (FULL.replace("Farm,2,4", "Farm,2,1_0"), "row 4, column 3"),
        (TRIPS.replace("Farm,Clinic,4\n", ""), "no row gives the time from 'Farm' to 'Clinic'"),
        (TRIPS + "Farm,Clinic,7", "row 14: 'Farm' to 'Clinic' is listed twice"),
        (TRIPS.replace("time", "distance"), "unknown column 'distance'"),
        (TRIPS.replace("from,to,time\n", ""), "needs a header row"),
    ],
)
def test_what_is_missing_or_doubtful_is_refused(times, text, message):
    with pytest.raises(mr.InputError, match=rf"times\.csv: .*{message}"):
        times(text)


CELLS = ["1", "2.5", "2,5", "1.234", "1,234", "0.125", "1.234,5", "1e2", "+3", " 4 ", "-", "inf", "", "1:30", "-1", "."]


@settings(max_examples=150)
@given(
    kinds=st.lists(st.sampled_from(CELLS), min_size=1, max_size=3), random=st.randoms(), mark=st.sampled_from(",;\t")
)
def test_reading_in_bulk_agrees_with_reading_each_cell(times, monkeypatch, kinds, random, mark):
    names, text = HEADER.strip().split(","), io.StringIO()
    csv.writer(text, delimiter=mark).writerows([names, *([name, *random.choices(kinds, k=4)] for name in names[1:])])

    def outcome():
        try:
            with warnings.catch_warnings(record=True, action="always") as said:
                return times(text.getvalue()), [str(warning.message) for warning in said]
        except mr.InputError as error:
            return str(error)

    in_bulk = outcome()
    with monkeypatch.context() as patch:
        patch.setattr(RowsOfTimes, "_in_bulk", lambda *_: None)
        assert in_bulk == outcome()


def test_an_osrm_table_is_matched_by_position_and_converted(tmp_path, sample):
    places, expected = [*sample.centres, *sample.points], sample.travel_matrix("air")
    expected[3, 2] = np.inf
    answer = osrm_answer(places, expected * 3600, [4, 0, 3, 1, 2])
    document = sample.to_dict()
    document["travel"]["air"] = {"matrix": "osrm.json"}
    (tmp_path / "case.json").write_text(json.dumps(document))
    (tmp_path / "osrm.json").write_text(json.dumps(answer))
    for found in (mr.load(tmp_path / "case.json"), sample.replace(travel={"air": mr.Travel(answer)})):
        assert found.travel_matrix("air") == pytest.approx(expected)
    with pytest.raises(mr.InputError, match="give its file name as the matrix"):
        mr.load(tmp_path / "osrm.json")
    with pytest.raises(mr.InputError, match="needs a time_unit"):
        sample.replace(travel={"air": mr.Travel(answer)}, time_unit=None)
    answer["sources"][0]["location"].reverse()
    with pytest.raises(mr.InputError, match="longitude before latitude"):
        sample.replace(travel={"air": mr.Travel(answer)})


def test_a_table_names_an_osrm_file_beside_it(tmp_path):
    (tmp_path / "osrm.json").write_text(json.dumps({"code": "Ok", "durations": np.multiply(EXPECTED, 3600).tolist()}))
    with pytest.warns(mr.InputWarning, match="taken as the centres and then the points"):
        assert mr.load(small(tmp_path, travel="name,matrix\nroad,osrm.json")).travel_matrix().tolist() == EXPECTED
    with pytest.raises(mr.InputError, match="bare name"):
        mr.load(small(tmp_path / "inner", travel="name,matrix\nroad,../osrm.json"))
