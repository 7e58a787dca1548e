"""
A quantum game closes its bracket
=================================

In each round a simulated quantum sampler draws the scenarios where the hedge falls short, and the
hedger covers them. Both ends of each bracket are proven throughout.
"""

import matplotlib.pyplot as plt

import qmart

market = qmart.models.basket(stocks=4, strikes=3, scenarios=2**16)
history: list[qmart.Progress] = []
claim = "max(S1, S2, S3, S4) - min(S1, S2, S3, S4)"
qmart.price_bounds(market, claim, method="quantum-game", rtol=1e-3, progress=history.append)

qmart.plot.convergence(history).set_xlabel("round")
plt.show()
