"""Frames, series, durations and other things that stand in for arrays."""

import array
import dataclasses
import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import mrsrp_evo as mr
from mrsrp_evo.fronts import coverage

pytestmark = pytest.mark.filterwarnings("error")

TRAVEL = np.array([[0, 1, 2, 3], [7, 0, 4, 5], [8, 9, 0, 6], [10, 11, 12, 0.0]])
PLAIN = {"severity": [1, 2, 3], "travel": TRAVEL, "vehicle_centre": [0, 0], "release": [0, 1.5]}
BASE = mr.Instance.from_arrays(**PLAIN, time_unit="h")


def with_matrix(matrix, instance=BASE):
    return instance.replace(travel={next(iter(instance.travel)): mr.Travel(matrix)})


def frame(names):
    return pd.DataFrame(TRAVEL, names, names).iloc[[2, 0, 3, 1], [1, 3, 0, 2]]


@pytest.mark.parametrize(
    "matrix",
    [
        frame(["C1", "P1", "P2", "P3"]),
        pd.DataFrame(TRAVEL),
        pd.DataFrame(TRAVEL).astype("Int64"),
        [array.array("d", row) for row in TRAVEL],
        [pd.Series(row) for row in TRAVEL],
        [[Decimal(time) for time in row] for row in TRAVEL],
        (TRAVEL * 60).astype("timedelta64[m]"),
        frame(["C1", "P1", "P2", "P3"]).apply(pd.to_timedelta, unit="h"),
        [[datetime.timedelta(hours=time) for time in row] for row in TRAVEL],
    ],
    ids=range(9),
)
def test_any_array_like_is_a_matrix(matrix):
    assert with_matrix(matrix) == BASE
    assert mr.Instance.from_arrays(**PLAIN | {"travel": matrix}, time_unit="h") == BASE


def test_frames_are_matched_to_each_other_by_their_labels():
    points = pd.DataFrame({"severity": [1, 2, 3], "water": [4, 5, 6], "food": [7, 8, 9]}, ["a", "b", "c"])
    fleet = pd.DataFrame({"home": "depot", "food": [30, 40], "water": [10, 20]}, ["van", "bus"])
    labelled = mr.Instance.from_arrays(
        severity=points["severity"],
        travel=frame(["depot", "a", "b", "c"]),
        vehicle_centre=fleet["home"],
        release=pd.Series({"bus": 1.5, "van": 0}),
        supply_demand=points[["water", "food"]].iloc[::-1],
        supply_capacity=fleet[["food", "water"]],
        data={"due": pd.Series({"c": 3, "a": 1, "b": 2})},
    )
    tables = {"supply_demand": [[4, 7], [5, 8], [6, 9]], "supply_capacity": [[10, 30], [20, 40]]}
    assert labelled == mr.Instance.from_arrays(**PLAIN, **tables, data={"due": (k for k in (1, 2, 3))})


def test_series_are_matched_by_name(melbourne):
    assert BASE.with_data(due=pd.Series({"P3": 3, "P1": 1, "P2": 2})) == BASE.with_data(due=range(1, 4))
    first = dataclasses.replace(melbourne.points[0], demand=pd.Series(melbourne.points[0].demand).iloc[::-1])
    assert melbourne.replace(points=[first, *melbourne.points[1:]]) == melbourne
    front = mr.Front(["weighted_completion", "makespan"], [mr.Plan(BASE, [[0, 1], [2]])])
    assert coverage(front, pd.DataFrame(front.records()).iloc[:, ::-1]) == 1


@pytest.mark.parametrize("release", [np.timedelta64(90, "m"), pd.Timedelta("90min"), datetime.timedelta(hours=1.5)])
def test_a_duration_is_converted_or_refused(release):
    vehicles = [BASE.vehicles[0], dataclasses.replace(BASE.vehicles[1], release=release)]
    assert BASE.replace(vehicles=vehicles) == BASE
    for given in ([0, release], pd.to_timedelta([0 * release, release])):
        assert mr.Instance.from_arrays(**PLAIN | {"release": given}, time_unit="h") == BASE
        with pytest.raises(mr.InputError, match="release is a duration, but the instance has no time_unit"):
            mr.Instance.from_arrays(**PLAIN | {"release": given})
    with pytest.raises(mr.InputError, match="severity must hold numbers, not dates or durations"):
        mr.Instance.from_arrays(**PLAIN | {"severity": [release] * 3}, time_unit="h")
    with pytest.raises(mr.InputError, match="seconds"):
        mr.solve(BASE, seconds=release)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (frame(["C1", "P1", "P2", "P9"]), "the label 'P9' is no name here"),
        (frame(["C1", "P1", "P2", "P2"]), "the label 'P2' appears twice"),
        (np.ma.masked_equal(TRAVEL, 4), "masked"),
        (scipy.sparse.csr_array(TRAVEL), "sparse"),
        (TRAVEL.astype("datetime64[s]"), "must be a number"),
        (np.where(TRAVEL == 4, np.nan, TRAVEL), "a closed road is inf"),
    ],
    ids=range(6),
)
def test_a_doubtful_matrix_is_refused(matrix, message):
    with pytest.raises(mr.InputError, match=message):
        with_matrix(matrix)


def test_the_order_of_arrays_travel_is_noticed_where_it_can_be(melbourne):
    assert with_matrix(BASE.travel_matrix()) == BASE
    assert (with_matrix(melbourne.travel_matrix(), melbourne).arrays.travel == melbourne.arrays.travel).all()
    mistakes = [
        lambda: with_matrix(BASE.arrays.travel[0]),
        lambda: mr.Instance.from_arrays(**PLAIN | {"travel": BASE.arrays.travel}),
        lambda: with_matrix(1.2 * BASE.arrays.travel[0]),
        lambda: with_matrix(melbourne.arrays.travel[0].round(1).tolist(), melbourne),
    ]
    for mistake in mistakes:
        with pytest.warns(mr.InputWarning, match=r"lists the points first.*travel_matrix\(\)"):
            mistake()
