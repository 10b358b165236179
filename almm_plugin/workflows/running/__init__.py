"""How a job runs: staged outputs, streaming, threads and Dask."""
