import os

import pytest
from hypothesis import HealthCheck, settings

import mrsrp_evo as mr

os.environ.setdefault("MPLBACKEND", "Agg")

# No deadline: the first example may compile a kernel.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def melbourne():
    return mr.load("melbourne")
