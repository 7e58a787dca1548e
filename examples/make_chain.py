"""Write chain.csv: made-up quotes on a stock at 100, from a volatility smile.

Each expiry has a mixture of two lognormals whose mean is the forward. That gives a skewed smile
and, being a probability law, mid prices free of arbitrage. Bids are rounded down and asks up, which
keeps them so.
"""

import csv
import math
import sys
from datetime import date
from pathlib import Path
from statistics import NormalDist

TODAY = date(2026, 12, 18)
EXPIRIES = (date(2027, 3, 19), date(2027, 6, 18))
SPOT = 100.0
RATE = 0.04
STRIKES = range(70, 135, 5)
# (weight, mean as a share of the forward, volatility): a calm market and a falling one.
REGIMES = ((0.8, 1.02, 0.17), (0.2, 0.92, 0.38))


def mid_price(kind: str, strike: float, years: float) -> float:
    sign = 1 if kind == "call" else -1
    cdf = NormalDist().cdf
    value = 0.0
    for weight, share, volatility in REGIMES:
        mean = share * SPOT * math.exp(RATE * years)
        deviation = volatility * math.sqrt(years)
        d1 = math.log(mean / strike) / deviation + deviation / 2
        value += weight * sign * (mean * cdf(sign * d1) - strike * cdf(sign * (d1 - deviation)))
    return math.exp(-RATE * years) * value


def write_chain(path: Path) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["expiry", "type", "strike", "bid", "ask"])
        for expiry in EXPIRIES:
            for kind in ("call", "put"):
                for strike in STRIKES:
                    mid = mid_price(kind, strike, (expiry - TODAY).days / 365)
                    half_spread = 0.01 + 0.008 * mid
                    bid = max(math.floor(100 * (mid - half_spread)), 0) / 100
                    ask = math.ceil(100 * (mid + half_spread)) / 100
                    writer.writerow([expiry, kind, strike, f"{bid:.2f}", f"{ask:.2f}"])


if __name__ == "__main__":
    write_chain(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("chain.csv"))
