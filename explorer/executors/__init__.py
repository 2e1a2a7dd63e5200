"""Running solves on threads, processes or a Dask cluster."""
