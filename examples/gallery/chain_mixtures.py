"""
Digitals under a minimum volatility
===================================

Quotes leave a digital's price wide open, because a measure may put a spike on either side of its
strike. ``LognormalMixture`` rules the spikes out.
"""

import matplotlib.pyplot as plt

import qmart

market = qmart.read_chain("examples/chain.csv").market("2027-03-19")
strikes = range(85, 116)
digitals = [f"S >= {strike}" for strike in strikes]

ax = qmart.plot.bounds(strikes, qmart.price_bounds(market, digitals), label="model-free")
smooth = qmart.price_bounds(market, digitals, within=qmart.LognormalMixture(0.05))
qmart.plot.bounds(strikes, smooth, label="LognormalMixture(0.05)", ax=ax)
plt.show()
