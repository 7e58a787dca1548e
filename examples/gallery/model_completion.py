"""
Which options matter
====================

``complete_market`` lists a basket's calls one at a time. The interval of a call on the stocks' mean
narrows with each, but never closes: options on single stocks say nothing of their correlation.
"""

import matplotlib.pyplot as plt

import qmart

market = qmart.models.basket(stocks=4, strikes=3, scenarios=100_000)
calls = [name for name in market.names if "call" in name]
steps = qmart.complete_market(market, "max(mean(S1, S2, S3, S4) - 100, 0)", calls)

qmart.plot.bounds(range(len(steps)), steps).set_xlabel("calls listed")
plt.show()
