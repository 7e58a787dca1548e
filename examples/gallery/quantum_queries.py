"""
Quantum queries against classical reads
=======================================

The exact solver reads every scenario at least once, and the quantum game's queries grow as the
square root of their number. A query is far slower than a read, though, so this crossing is
:doc:`not yet an advantage </explanations/advantage>`.
"""

import matplotlib.pyplot as plt

import qmart

sizes = [2**n for n in range(10, 21, 2)]
claim = "max(mean(S1, S2) - 100, 0)"
reads, queries = [], []
for size in sizes:
    market = qmart.models.basket(stocks=2, strikes=3, scenarios=size)
    reads.append(size * qmart.price_bound(market, claim, rtol=0.01).cost.passes)
    queries.append(qmart.price_bound(market, claim, method="quantum-game", rtol=0.01).cost.queries)

plt.loglog(sizes, reads, "o-", label="exact solver")
plt.loglog(sizes, queries, "s-", label="quantum game, counted")
plt.xlabel("scenarios")
plt.ylabel("scenario reads")
plt.legend()
plt.show()
