"""Where the files of a study are worked on: here, in worker processes, or on a Dask cluster."""
