"""Doing the runs, on local processes or on Dask."""
