"""Solving one problem in several processes, on this machine or on a Dask cluster."""
