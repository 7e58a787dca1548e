"""Scenarios that can be listed: in memory, mapped, generated or on Dask."""
