"""Studies: algorithms x instances x seeds, run locally or on Dask, stored, and reported."""

from mrsrp_evo.studies._ioh import export_ioh
from mrsrp_evo.studies._report import write_report
from mrsrp_evo.studies._results import load_runs
from mrsrp_evo.studies._runner import run_study
from mrsrp_evo.studies._stored import StoredRun

__all__ = ["StoredRun", "export_ioh", "load_runs", "run_study", "write_report"]
