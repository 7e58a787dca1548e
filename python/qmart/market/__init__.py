"""The kinds of market, each of which formulates its own problems."""
