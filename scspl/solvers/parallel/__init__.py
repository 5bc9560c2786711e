"""Several processes on one solve: on this machine, or on a Dask cluster."""
