"""Payoff matrices from tables and arrays."""
