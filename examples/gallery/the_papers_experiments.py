"""
The paper's experiments
=======================

``qmart experiments`` redoes the paper's numerical appendix. The market is a bond and a stock with
``spot=10, sigma=1, mu=1`` on 101 scenarios, and the claim is the call at 10. The paper limits the
density's change between scenarios to a share η. *As printed* that is ``Slope(eta)``; *centred*, it
has the trend of Girsanov's density, 0.887 a step. Centring builds Black-Scholes in, so recovering
its price at a small η checks the solver, and is no evidence for the model.
"""

import subprocess
import sys
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt


def show(name: str) -> None:
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "qmart", "experiments", "--only", name]
        subprocess.check_output([*command, "--out", folder])
        plt.figure().figimage(plt.imread(f"{folder}/{name}.png"), resize=True)
    plt.show()


# %%
# To cancel the drift, the density must fall by 11.3% a step, so as printed there is no measure
# below η = 0.1131. The paper finds the interval within 1% of Black-Scholes. That holds only up to
# η = 0.1144 or, centred, up to 0.0028.

show("eta")

# %%
# A bound is attained by the most extreme density allowed. So for the paper's η it differs from
# Girsanov's by orders of magnitude in the tails, where the paper finds them close.

show("density")

# %%
# As printed, a measure exists only between two drifts, at which the bounds meet, as the paper says.

show("drift")

# %%
# The paper finds that volatility does not matter. It moves every restricted interval, and the
# unrestricted one until the grid is wide. That lower bound is jagged because it depends on how near
# the strike lies to a scenario.

show("volatility")

# %%
# Across strikes and spots the bounds enclose Black-Scholes, but are near it only for a small,
# centred η.

show("strike")

# %%

show("spot")

# %%
# The paper leaves completing the market for future work. Calls are listed on alternate sides of the
# strike, until the last two replicate the claim, up to the grid's error of 0.0007.

show("completion")
