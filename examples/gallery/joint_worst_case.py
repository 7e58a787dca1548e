"""
The worst case for a spread
===========================

Each chain fixes one stock's law, but not how the two move together. The measure behind the upper
bound moves them oppositely for spread options, and together for basket calls. A dot's area is its
weight.
"""

import matplotlib.pyplot as plt

import qmart

chain = qmart.read_chain("examples/chain.csv")
market = qmart.joint_market({"A": chain, "B": chain}, expiry="2027-03-19", top=160, bottom=40)

_, axes = plt.subplots(1, 2, figsize=(8, 4), sharey=True, layout="constrained")
claims = [
    " + ".join(f"max({spread} - {strike}, 0)" for strike in strikes)
    for spread, strikes in (("A - B", range(-30, 31, 10)), ("A + B", range(170, 231, 10)))
]
for ax, claim, title in zip(axes, claims, ("spread options", "basket calls"), strict=True):
    measure = qmart.price_bound(market, claim, side="upper").measure
    ax.scatter(measure.points["A"], measure.points["B"], s=2000 * measure.weights, alpha=0.6)
    ax.set(title=f"A strip of {title}", xlabel="A", xlim=(35, 165), ylim=(35, 165))
axes[0].set_ylabel("B")
plt.show()
