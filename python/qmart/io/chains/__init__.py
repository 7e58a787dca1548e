"""Option chains from tables."""
