import pytest

import mrsrp_evo as mr


@pytest.fixture(scope="session")
def overdrawn():
    """Infeasible, but not by a simple count: two routes are needed, and their teams exceed the stock."""
    return mr.Instance.from_arrays(
        severity=[1, 2, 3],
        travel=[[1] * 4] * 4,
        vehicle_centre=[0, 0],
        supply_demand=[4, 4, 4],
        supply_capacity=[8, 8],
        team_demand=[3, 3, 2],
        team_stock=[4],
        processing=[5, 5, 5],
    )
