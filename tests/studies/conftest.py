import pytest

from mrsrp_evo.studies import run_study
from tests.studies.helpers import write_study


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path)


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """The runs of that study on one worker, with nothing in their way."""
    folder = tmp_path_factory.mktemp("unbroken")
    return run_study(write_study(folder), folder / "out", report=False)
