"""Books of claims: a name, a payoff and a quantity in each row."""
