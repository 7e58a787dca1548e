"""Bounds over the measures that obey a restriction on their density."""
