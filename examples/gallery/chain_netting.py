"""
A book is cheaper to hedge as a whole
=====================================

Risks that offset each other need no hedge. Here the claims are bounded one at a time, and then as
their ``net``.
"""

import matplotlib.pyplot as plt
import numpy as np

import qmart

market = qmart.read_chain("examples/chain.csv").market("2027-03-19")
claims = {"call": "max(S - 102.5, 0)", "digital": "S >= 102.5", "far call": "max(S - 107.5, 0)"}
quantities = {"call": 100, "digital": -300, "far call": -100}

positions = [qmart.net([claims[name]], [quantities[name]]) for name in claims]
apart = np.sum([[x.price for x in bounds] for bounds in qmart.price_bounds(market, positions)], 0)
book = qmart.net(claims, quantities)
together = qmart.price_bounds(market, book)
print(f"Apart:    {apart[0]:.0f} to {apart[1]:.0f}")
print(f"Together: {together.lower.price:.0f} to {together.upper.price:.0f}")

qmart.plot.hedge(market, book, together)
plt.show()
