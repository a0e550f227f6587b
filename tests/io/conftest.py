import shutil

import pytest

import mrsrp_evo as mr
from tests.cases import SAMPLES


@pytest.fixture(scope="session")
def sample():
    return mr.load(SAMPLES / "instance-v1.json")


@pytest.fixture
def tables(tmp_path):
    """A copy of the sample's CSV folder, free to edit."""
    return shutil.copytree(SAMPLES / "tables-v1", tmp_path / "tables")
