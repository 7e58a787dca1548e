"""
A variance swap's log contract
==============================

If prices do not jump, the fair variance is this contract's price over the years and the discount
factor; 101 is the forward. It has a pole at 0, so no options cover it unless the stock has a floor.
The upper bound rises without limit as that floor falls, while the lower bound hardly moves.
"""

import matplotlib.pyplot as plt

import qmart

chain = qmart.read_chain("examples/chain.csv")
contract = "2 * (S / 101 - 1 - log(S / 101))"
floors = [0.1, 0.3, 1, 3, 10, 30, 50]
found = [qmart.price_bounds(chain.market("2027-03-19", bottom=x), contract) for x in floors]

ax = qmart.plot.bounds(floors, found)
ax.set(xscale="log", xlabel="lowest final price allowed")
plt.show()
