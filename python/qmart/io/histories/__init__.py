"""Past prices from tables."""
