"""Infinity as a column: a ray on which each asset, and each claim, pays its slope."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._tolerances import FAR_POINT
from qmart.core._quotes import Quotes
from qmart.expression._outline import End
from qmart.market._terms import Terms

# Steps along a ray at which its weight may be put. The last suit a claim such as S ** 0.7.
_STEPS = 10.0 ** np.array([*range(16), 20, 30, 45, 60])
_ASIDE = 1e-14  # of a far price: enough to be on one side of a jump that runs along the ray


class Ray(NamedTuple):
    """The points ``base + t * direction`` as ``t`` grows, with a base and an `End` for each claim.

    A direction has a price's size, and each end's slope is for a whole step in it.
    """

    direction: Floats
    bases: Sequence[Floats]
    ends: Sequence[End]


class Atoms(NamedTuple):
    """A measure on finite prices, with a row of ``points`` for each underlying."""

    points: Floats
    weights: Floats


def brought_in(
    atoms: Atoms,
    rays: Sequence[tuple[Floats, Floats, float, float]],
    terms: Terms,
    quotes: Quotes,
    payoff: Callable[[Floats], Floats],
) -> Atoms:
    """The measure with each ``(direction, base, slope, weight)`` put at a finite price.

    Moving some mass out along a ray changes each value by the ray's own, and by a remainder that
    shrinks with the distance. The price is the nearest at which that remainder breaks no quote and
    takes nothing from the value of ``payoff``. Past every strike and kink there is no remainder.
    """
    gains = terms.gains(np.array([ray[0] for ray in rays]).T)
    values = atoms.weights @ terms.columns(atoms.points) + np.array([r[3] for r in rays]) @ gains
    size = float(atoms.weights @ np.abs(payoff(atoms.points))) + sum(abs(r[2] * r[3]) for r in rays)
    for (direction, base, slope, weight), gain in zip(rays, gains, strict=True):
        points, masses, source, taken = _moves(atoms, direction, base, weight)
        changes = masses[:, None] * terms.columns(points) - weight * gain
        losses = weight * slope - masses * payoff(points)
        if taken.any():
            changes -= taken[:, None] * terms.columns(atoms.points[:, [source]])
            losses += taken * payoff(atoms.points[:, [source]])
        misses = (_miss(quotes, values + changes) - _miss(quotes, values)).max(axis=1)
        losses = np.fmin(losses / (size or 1.0), np.inf)
        best = int(np.lexsort((np.maximum(losses, FAR_POINT), np.maximum(misses, FAR_POINT)))[0])
        values += changes[best]
        weights = np.append(atoms.weights, masses[best])
        weights[source] = max(weights[source] - taken[best], 0.0)
        atoms = Atoms(np.hstack([atoms.points, points[:, [best]]]), weights)
    return atoms


def _moves(
    atoms: Atoms, direction: Floats, base: Floats, weight: float
) -> tuple[Floats, Floats, int, Floats]:
    """Far points, nearest first, and their masses; the outermost atom, and what each takes."""
    source, origins, least = 0, [base], 1.0
    if len(atoms.weights):
        source = int((direction @ atoms.points).argmax())
        origins, least = [atoms.points[:, source], base], max(1.0, weight / atoms.weights[source])
    asides = [np.ones(len(base))]
    if np.count_nonzero(direction) > 1:
        asides += [1 + way * _ASIDE * unit for unit in np.eye(len(base)) for way in (-1, 1)]
    steps = np.append(least, np.maximum(_STEPS, least))
    starts = np.array([(origin, direction * aside) for origin in origins for aside in asides])
    points = (starts[:, 0] + steps[:, None, None] * starts[:, 1]).reshape(-1, len(base)).T
    masses = np.repeat(weight / steps, len(starts))
    is_moved = (np.arange(len(starts)) < len(asides)) & (len(origins) > 1)
    return points, masses, source, masses * np.tile(is_moved, len(steps))


def _miss(quotes: Quotes, values: Floats) -> Floats:
    outside: Floats = np.maximum(np.maximum(quotes.bid - values, values - quotes.ask), 0.0)
    return outside * quotes.scales


def keeping_up(hedge: Floats, gains: Floats, slopes: Floats, quotes: Quotes) -> Floats:
    """The hedge, with the rounding made up by which its slope on a ray is below the claim's.

    It is next to nothing, but far enough out the hedge would lose. One that keeps up is returned.
    """
    for gain, slope in zip(gains, slopes.tolist(), strict=True):
        (held,) = (gain * hedge != 0).nonzero()
        largest = float(np.abs(gain).max()) or 1.0
        if not (lag := _lag(hedge, held, gain, slope, largest)) > 0:
            continue
        stays_short = gain * hedge < -2 * lag * largest  # and so needs no ask
        (usable,) = np.nonzero(
            (gain > 0) & (stays_short | (quotes.ask < np.inf)) & quotes.room(hedge)
        )
        if not len(usable):
            continue
        asset, hedge = usable[np.abs(hedge[usable]).argmax()], hedge.copy()
        while (lag := _lag(hedge, held, gain, slope, float(gain[asset]))) > 0:
            hedge[asset] = np.nextafter(hedge[asset] + lag, np.inf)
            held = held if asset in held else np.append(held, asset)
    return hedge


def _lag(hedge: Floats, held: Indices, gain: Floats, slope: float, unit: float) -> float:
    """Dividing by one asset's gain leaves sums of units, which are exact."""
    return slope / unit - math.fsum((hedge[held] * (gain[held] / unit)).tolist())
