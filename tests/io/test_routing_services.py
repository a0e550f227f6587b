"""Answers of OSRM and Valhalla, whole and in pieces."""

import gzip
import json
import warnings
from itertools import product

import numpy as np
import pytest

import mrsrp_evo as mr
from mrsrp_evo.io import save_instance

pytestmark = pytest.mark.filterwarnings("error")

SPOTS = [(47 + 0.03 * k, 8 + 0.05 * (k * k % 7)) for k in range(7)]
SECONDS = np.random.default_rng(1).integers(300, 3000, (7, 7)) * (1 - np.eye(7))
SECONDS[2, 5] = np.inf
EVERY = range(7)
BLOCKS = [[0, 1, 2], [3, 4, 5], [6]]


def table(rows, columns, seconds=SECONDS):
    return [[None if seconds[a, b] == np.inf else seconds[a, b].item() for b in columns] for a in rows]


def osrm(rows, columns, spots=SPOTS, seconds=SECONDS):
    """Each place is moved 111 m to the north."""
    ends = [[{"location": [spots[k][1], spots[k][0] + 0.001], "distance": 111.2} for k in ks] for ks in (rows, columns)]
    return {"code": "Ok", "durations": table(rows, columns, seconds), "sources": ends[0], "destinations": ends[1]}


def verbose(rows, columns, spots=SPOTS, seconds=SECONDS):
    trips = [
        [{"from_index": i, "to_index": j, "time": time, "distance": time and 1.5} for j, time in enumerate(row)]
        for i, row in enumerate(table(rows, columns, seconds))
    ]
    ends = [[{"lat": spots[k][0] + 0.001, "lon": spots[k][1]} for k in ks] for ks in (rows, columns)]
    return {"sources_to_targets": trips, "sources": ends[0], "targets": ends[1], "units": "miles"}


def older(rows, columns):
    answer = verbose(rows, columns)
    return answer | {"sources": [answer["sources"]], "targets": [answer["targets"]]}


def concise(rows, columns):
    return {"sources_to_targets": {"durations": table(rows, columns), "distances": []}, "units": "kilometers"}


def tiles(service, blocks=BLOCKS, **changes):
    return [service(rows, columns, **changes) for rows, columns in product(blocks, blocks)]


def region(matrix, spots=SPOTS):
    where = [{"lat": lat, "lon": lon} for lat, lon in spots] if spots else [{}] * 7
    return mr.Instance(
        time_unit="min",
        centres=[mr.Centre("P0", **where[0])],
        vehicles=[mr.Vehicle("V", "P0")],
        points=[mr.Point(f"P{k}", 1, **where[k]) for k in range(1, 7)],
        travel={"road": mr.Travel(matrix)},
    )


def seconds_of(matrix, spots=SPOTS):
    return 60 * region(matrix, spots).travel_matrix()


@pytest.mark.parametrize("service", [osrm, verbose, older])
@pytest.mark.parametrize("blocks", [[EVERY], [[4, 0, 6, 1, 5, 3, 2]], BLOCKS, [[6, 1], [5, 0, 3], [2, 4]]])
def test_pieces_in_any_order_are_placed_by_their_waypoints(service, blocks):
    assert seconds_of(tiles(service, blocks)[::-1]) == pytest.approx(SECONDS)


@pytest.mark.parametrize(
    ("pieces", "spots"),
    [
        (concise(EVERY, EVERY), SPOTS),
        (tiles(concise), SPOTS),
        (tiles(osrm), None),
        ([[concise(rows, columns) for columns in BLOCKS] for rows in BLOCKS], None),
        ([concise(EVERY, columns) for columns in BLOCKS], None),
        ([osrm(BLOCKS[0], EVERY), concise(range(3, 7), EVERY)], SPOTS),
    ],
)
def test_without_coordinates_pieces_go_by_their_order(pieces, spots):
    with pytest.warns(mr.InputWarning, match="taken as the centres and then the points"):
        assert seconds_of(pieces, spots) == pytest.approx(SECONDS)


def test_the_pieces_may_come_from_both_services():
    assert seconds_of(tiles(osrm)[::2] + tiles(verbose)[1::2]) == pytest.approx(SECONDS)


def test_trips_into_a_centre_may_be_missing():
    found = seconds_of([osrm(rows, range(1, 7)) for rows in BLOCKS])
    assert found[:, 1:] == pytest.approx(SECONDS[:, 1:])
    assert found[:, 0] == pytest.approx(SECONDS[0])


@pytest.mark.parametrize("service", [osrm, verbose])
@pytest.mark.parametrize("twin", [2, 4])
def test_two_places_at_one_spot_share_a_waypoint(service, twin):
    same = [1 if k == twin else k for k in EVERY]
    spots, seconds = [SPOTS[k] for k in same], SECONDS[np.ix_(same, same)]
    assert seconds_of(tiles(service, spots=spots, seconds=seconds), spots) == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("pieces", "message"),
    [
        ([*tiles(osrm), osrm([1, 3], [3, 4], seconds=SECONDS + 2)], r"overlap in 3 trips.*'P1' to 'P3' in matrix\[9\]"),
        (osrm([*EVERY, 7], EVERY, [*SPOTS, (48, 9)], np.pad(SECONDS, (0, 1))), "1 of the sources match no place"),
        (verbose(EVERY, EVERY) | {"warnings": [{"code": 206, "text": "slow"}]}, "warned.*slow"),
    ],
)
def test_what_is_left_out_is_named(pieces, message):
    with pytest.warns(mr.InputWarning, match=message):
        assert seconds_of(pieces) == pytest.approx(SECONDS)


@pytest.mark.parametrize(("service", "km", "spots"), [(osrm, 90, SPOTS), (osrm, 2, None), (verbose, 2, SPOTS)])
def test_a_place_that_was_moved_far_is_named(service, km, spots):
    answer = service(EVERY, EVERY, [*SPOTS[:6], (SPOTS[6][0] + km / 111.195 - 0.001, SPOTS[6][1])])
    for side in ("sources", "destinations") if service is osrm else ():
        answer[side][6]["distance"] = 1000 * km
    with warnings.catch_warnings(record=True, action="always") as said:
        assert seconds_of(answer, spots) == pytest.approx(SECONDS)
    assert f"to reach a road: 'P6' by {km}.0 km;" in str(said[-1].message)


@pytest.mark.parametrize(
    ("pieces", "spots", "message"),
    [
        (tiles(osrm)[:5] + tiles(osrm)[6:], SPOTS, "no piece gives the time from 'P3' to 'P6'; 3 trips are missing"),
        (tiles(verbose)[:6], SPOTS, "sources have no waypoint for 'P6'"),
        ([*tiles(osrm), osrm([1], [4], seconds=2 * SECONDS)], SPOTS, r"'P1' to 'P4', matrix\[1\] gives.*matrix\[9\]"),
        ([*tiles(osrm), osrm([2], [5], seconds=np.ones((7, 7)))], SPOTS, "conflict.*gives no route, but.*gives 1 s"),
        (tiles(concise)[:-2], None, "no piece gives the time from 'P6' to 'P3'"),
        ([concise([0, 1], [0, 1])] * 4, None, r"matrix\[3\], of 2 x 2, does not fit at row 0, column 6"),
        ([concise(rows, EVERY) for rows in ([3, 4, 5], [0, 1, 2], [6])], None, r"matrix\[0\] is out of order"),
        ([osrm([0, 1], EVERY), osrm([3, 2, 4, 5, 6], EVERY, seconds=0 * np.eye(7))], None, "two different places"),
        ([osrm(EVERY, EVERY), {"code": "TooBig"}], SPOTS, r"matrix\[1\]: OSRM answered 'TooBig'"),
        ({"error_code": 154, "error": "too far"}, SPOTS, "Valhalla answered 154: 'too far'"),
        ({"sources_to_targets": [[{"time": 0, "to_index": 1}]]}, SPOTS, "keep the order"),
        ({"sources_to_targets": [[{"time": -1}]]}, SPOTS, "must not be negative"),
        ({"sources_to_targets": {"distances": [[1]]}}, SPOTS, "has 'durations'"),
    ],
)
def test_gaps_conflicts_and_failures_are_refused(pieces, spots, message):
    with pytest.raises(mr.InputError, match=f"travel 'road': .*{message}"):
        region(pieces, spots)


def test_instances_name_the_files_of_the_pieces(tmp_path):
    warnings.filterwarnings("ignore", ".*taken as the centres")
    expected, pieces = region(SECONDS / 60), tiles(concise, [[0, 1], [2, 3], [4, 5], [6]])
    names = [f"part {k}.json.gz" for k in range(16)]
    save_instance(expected, tmp_path)
    (tmp_path / "matrix-1.csv").unlink()
    for name, piece in zip(names, pieces, strict=True):
        (tmp_path / name).write_bytes(gzip.compress(json.dumps(piece).encode()))
    (tmp_path / "all.json").write_text(json.dumps(pieces))

    def from_json(matrix):
        (tmp_path / "case.json").write_text(json.dumps(expected.to_dict() | {"travel": {"road": {"matrix": matrix}}}))
        return mr.load(tmp_path / "case.json")

    for cell in ("part *.json.gz", "; ".join(names), "all.json"):
        (tmp_path / "travel.csv").write_text(f"name,matrix\nroad,{cell}")
        assert mr.load(tmp_path) == from_json(cell) == expected
    assert from_json(names) == from_json([names[:8], names[8:]]) == from_json([names[0], *pieces[1:]]) == expected
    for matrix, message in [("none*.json", "no file in"), (names * 2, "named twice"), (["../*.json"], "bare name")]:
        with pytest.raises(mr.InputError, match=message):
            from_json(matrix)
