"""The features of an instance."""

import json

import numpy as np
import pytest
from hypothesis import given, settings

import mrsrp_evo as mr
from tests.cases import extended_instances, rich_instance


def test_the_features_of_a_worked_example():
    inf = np.inf
    instance = mr.Instance.from_arrays(
        severity=[1, 3, 2],
        travel=[[0, 4, 6, 9], [1, 0, 2, inf], [1, 5, 0, 3], [1, inf, 7, 0]],
        vehicle_centre=[0, 0],
        supply_demand=[2, 3, 4],
        supply_capacity=[5, 15],
        supply_stock=[12],
        team_demand=[1, 4, 2],
        team_stock=[6],
        processing=[6, 9, 12],
    )
    assert instance.features() == pytest.approx(
        {
            "points": 3,
            "vehicles": 2,
            "centres": 1,
            "stops_per_route": 1.5,
            "tightness": 9 / 12,
            "travel_share": (4 + 2 + 3) / (4 + 2 + 3 + 27),
            "severity_spread": (2 / 3) ** 0.5 / 2,
            "team_scarcity": 1 - 6 / 8,
            "closed_share": 2 / 9,
        }
    )


@pytest.mark.parametrize("leg", [0, np.inf])
def test_an_instance_of_nothing_has_finite_features(leg):
    empty = {"supply_demand": [1], "supply_stock": [0], "team_demand": [1], "team_capacity": [0, 0], "processing": [0]}
    features = mr.Instance.from_arrays(
        severity=[0], travel=[[0, leg], [0, 0]], vehicle_centre=[0, 0], **empty
    ).features()
    assert list(features.values()) == [1, 2, 1, 1, 10, 0, 0, 1, leg > 0]


@settings(max_examples=40)
@given(extended_instances())
def test_features_are_plain_numbers_in_their_ranges(instance):
    features = json.loads(json.dumps(instance.features(), allow_nan=False))
    assert min(features.values()) >= 0
    assert max(features[name] for name in ("travel_share", "team_scarcity", "closed_share")) <= 1


def test_a_rich_instance_has_the_same_features_and_its_work_follows_the_fleet():
    rich, slow = rich_instance(1, 5, 1), rich_instance(1, 5, 1, ["work_factor"])
    plain, factor = rich_instance(1, 5, 1, []).features(), slow.vehicles[0].work_factor
    share = plain["travel_share"]
    expected = plain | {"travel_share": share / (share + factor * (1 - share))}
    assert slow.features() == pytest.approx(expected) != plain
    assert rich.features().keys() == plain.keys()
    assert np.isfinite(list(rich.features().values())).all()
