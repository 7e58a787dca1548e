"""Markets that are read a part at a time: generated, memory-mapped, or held by Dask."""
