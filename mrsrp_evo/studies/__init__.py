"""Studies: algorithms x instances x seeds, run locally or on Dask, stored, and reported."""

from mrsrp_evo.studies._report.ioh_export import export_ioh
from mrsrp_evo.studies._report.page import write_report
from mrsrp_evo.studies._running.runner import run_study
from mrsrp_evo.studies._spec.baselines import write_baselines
from mrsrp_evo.studies._store.results import load_runs
from mrsrp_evo.studies._store.stored import StoredRun

__all__ = ["StoredRun", "export_ioh", "load_runs", "run_study", "write_baselines", "write_report"]
