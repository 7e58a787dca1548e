"""Bound a call on the mean of eight stocks, given only listed calls on each one."""

import numpy as np

import qmart

STOCKS, STRIKES, SCENARIOS = 8, 3, 1_000_000
LARGEST = 5

market = qmart.models.basket(STOCKS, STRIKES, SCENARIOS)
stocks = market.payoffs[1 : 1 + STOCKS]
claim = np.maximum(stocks.mean(axis=0) - 100, 0)
lower, upper = qmart.price_bounds(market, claim)

print(f"A call at 100 on the mean of {STOCKS} stocks")
print(f"{len(market.names)} assets, {SCENARIOS:,} scenarios")
print(f"Arbitrage-free prices: [{lower.price:.4f}, {upper.price:.4f}]")
print(f"Found and verified in {upper.cost.seconds:.3f} s, in {upper.cost.passes} passes")

print(f"\nThe super-hedge's {LARGEST} largest positions:")
values = upper.hedge * market.ask
for asset in np.argsort(-np.abs(values))[:LARGEST]:
    print(f"  {upper.hedge[asset]:+9.4f}  {market.names[asset]:<12} worth {values[asset]:+8.4f}")

# The bound needs no trust in the solver: two lines of NumPy check it.
surplus = upper.hedge @ market.payoffs - claim
print(f"It costs {values.sum():.4f}, and its worst shortfall is {max(0, -surplus.min()):.1e}.")
