"""A Newton step when buying and selling have different prices."""

from __future__ import annotations

import numpy as np

from qmart.base._arrays import Floats

# Added to a Hessian of unit diagonal, for each asset in the system. It outweighs the Hessian's
# rounding, so that redundant assets leave it definite.
_RIDGE = 1e-15
_MOVES_PER_ASSET = 10


def newton_step(
    hessian: Floats, values: Floats, portfolio: Floats, bid: Floats, ask: Floats, slack: Floats
) -> Floats:
    """The d that minimises ``d'Hd / 2 - values @ d + cost(portfolio + d)``.

    The cost is linear while no position changes sign, so this is an active-set method. It solves
    for the assets that are held, stops where a position reaches zero and drops it, and otherwise
    takes up the asset that is furthest outside its quotes, until none is by more than ``slack``.
    With exact prices that is one linear system. Every move lowers the objective.
    """
    # An asset whose scenarios have lost nearly all their weight is measured by its price instead.
    units = np.maximum(np.sqrt(hessian.diagonal()), np.maximum(bid, -ask))
    units[units <= 0] = 1.0
    scaled = hessian / units / units[:, None]
    exact = bid == ask
    sides = np.where(exact, 1.0, np.sign(portfolio))
    ridge = _RIDGE * len(units)
    step = np.zeros(len(units))
    for _ in range(_MOVES_PER_ASSET * len(units)):
        held = np.flatnonzero(sides)
        excess = values - hessian @ step - ridge * units**2 * step
        excess = excess[held] - np.where(sides > 0, ask, bid)[held]
        system = scaled[np.ix_(held, held)] + ridge * np.eye(len(held))
        move = np.linalg.solve(system, excess / units[held]) / units[held]

        closing = np.flatnonzero(~exact[held] & (move * sides[held] < 0))
        with np.errstate(over="ignore"):
            shares = -(portfolio + step)[held[closing]] / move[closing]
        if shares.min(initial=1.0) < 1:
            closed = held[closing[shares.argmin()]]
            if step[closed] == -portfolio[closed]:  # just taken up, on the strength of rounding
                break
            step[held] += max(shares.min(), 0.0) * move
            step[closed], sides[closed] = -portfolio[closed], 0.0
            continue

        step[held] += move
        predicted = values - hessian @ step - ridge * units**2 * step
        outside = (np.maximum(predicted - ask, bid - predicted) - slack) / units
        outside[held] = 0.0
        worst = outside.argmax()
        if outside[worst] <= 0:
            break
        sides[worst] = 1.0 if predicted[worst] > ask[worst] else -1.0
    # Rounding must not leave a position on a side that has no quote.
    return np.where(~exact & ((portfolio + step) * sides < 0), -portfolio, step)
