"""Bounds under a restriction, by column generation over its extreme measures."""
