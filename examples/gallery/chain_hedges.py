"""
A claim between its hedges
==========================

A digital pays 1 if the stock ends at 102.5 or above. The super-hedge is the cheapest portfolio of
listed options that lies over it, and the sub-hedge is the dearest that lies under it. Their prices
bound the digital's, whatever the model.
"""

import matplotlib.pyplot as plt

import qmart

market = qmart.read_chain("examples/chain.csv").market("2027-03-19")
digital = "S >= 102.5"
bounds = qmart.price_bounds(market, digital)

_, ax = plt.subplots(figsize=(7, 3.2), layout="constrained")
qmart.plot.hedge(market, digital, bounds, xlim=(85, 120), ax=ax)
ax.set_xlabel("final price of the stock")
plt.show()
