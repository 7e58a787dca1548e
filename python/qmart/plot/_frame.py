"""Choosing the part of a picture that is worth showing.

A chain's strikes, and the prices listed for it, reach far past where the underlying is likely to
end. A measure that meets the quotes tells where that is, so it sets the scale of every frame.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qmart.base._arrays import Floats
from qmart.base._display import number
from qmart.base._parameters import finite
from qmart.market._enumerable import Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Span = tuple[float, float]
Line = tuple[Floats, Floats]

LARGEST = 1e100  # leaves Matplotlib room to multiply
MOST_KINKS = 24  # a claim with more, such as a staircase, is framed as a curve
_THINNEST = 1e-9  # of its ends: a thinner span is one number, and rounding
_TAIL = 0.05  # of the weight, at each end, that is outside the bulk
_DENSITY_TAIL = 0.002
_CLOUD_TAILS = (1e-2, 1e-4, 1e-6)  # the first is used in which the claim varies
_MARGIN = 0.2  # of a frame's width, at each side
_KINK_REACH = 6.0  # times the bulk's width
_STRIKE_REACH = 0.15  # times the width of the bulk and the kinks
_VISIBLE = 0.1  # of a frame's height, by which a leg moves its hedge across the frame
_OVERSHOOT = 2.0  # times the height of the rest, by which a hedge's spike is followed
_BESIDE_A_POLE = 0.02  # of a frame's width
_JUMP_WIDTH = 1e-6  # of their size: prices this near are the two sides of one jump
_NEARLY_ALL = 0.6  # of the scenarios' range


class Weights(NamedTuple):
    """A measure on the horizontal axis."""

    points: Floats
    weights: Floats

    def bulk(self, tail: float = _TAIL) -> Span:
        """What is left without this share of the weight at each end."""
        order = np.argsort(self.points, kind="stable")
        so_far = np.cumsum(self.weights[order])
        ends = so_far.searchsorted(so_far[-1] * np.array([tail, 1 - tail]))
        return hull(self.points[order[ends]])

    @property
    def forward(self) -> float:
        """The mean, which weight at infinity may not carry out of the bulk."""
        return float(
            np.clip(np.average(self.points, weights=self.weights), *self.bulk(_DENSITY_TAIL))
        )


def checked_span(given: Any, what: str) -> Span | None:
    """A user's range, if there is one."""
    if given is None:
        return None
    if isinstance(given, str | bytes) or not np.iterable(given) or len(ends := list(given)) != 2:
        raise ValueError(f"{what} must be a pair (low, high), not {given!r}")
    low, high = (finite(end, f"each end of {what}") for end in ends)
    if max(abs(low), abs(high)) > LARGEST:
        raise ValueError(f"each end of {what} must be at most {LARGEST:g} in size")
    if is_point((low, high)):
        raise ValueError(
            f"{what} must go from a lower number to a higher, not from {number(low)} to "
            f"{number(high)}"
        )
    return low, high


def hull(*values: ArrayLike) -> Span:
    """The least and the greatest of them all, leaving out NaN."""
    joined = np.concatenate([np.ravel(each) for each in values])
    return float(np.nanmin(joined)), float(np.nanmax(joined))


def is_point(span: Span) -> bool:
    """Whether it has no width to show."""
    return span[1] - span[0] <= _THINNEST * max(abs(span[0]), abs(span[1]))


def widened(span: Span, share: float) -> Span:
    """With this share of its width at each side. A point takes its size for its width."""
    room = share * ((abs(span[0]) or 1.0) if is_point(span) else span[1] - span[0])
    return span[0] - room, span[1] + room


def clipped(span: Span, ends: Span) -> Span:
    """The part of it between these ends."""
    return hull(np.clip(span, *ends))


def inside(points: Floats, span: Span) -> Floats:
    """Those that it holds."""
    return points[(span[0] <= points) & (points <= span[1])]


def over(x: Floats, y: Floats, span: Span) -> Floats:
    """A line's values over a span, with those where it crosses the ends."""
    return np.append(y[(span[0] <= x) & (x <= span[1])], np.interp(span, x, y))


def claim_span(claim: Trace, law: Weights, strikes: Floats) -> Span:
    """The claim's kinks and the forward. A curve, or a line with no kink, takes the bulk too.

    A kink far past the strikes and the bulk, such as a remote cap, counts only if it is all that
    there is to see.
    """
    bulk = _among(law, _TAIL, strikes)
    kinks = inside(claim.kinks, hull(widened(bulk, _KINK_REACH), strikes))
    if claim.is_linear and len(claim.kinks) and not len(kinks):
        nearest = claim.kinks[np.abs(claim.kinks - law.forward).argmin()]
        kinks = inside(claim.kinks, widened(hull(bulk, nearest), 1.0))
    if np.count_nonzero(np.diff(kinks) > _JUMP_WIDTH * np.abs(kinks[1:])) >= MOST_KINKS:
        return bulk
    if not (claim.is_linear and len(kinks)):
        return hull(kinks, bulk)
    # A kink at the forward must not shrink the frame to nothing.
    low, high = _among(law, 0.25, strikes)
    return hull(kinks, law.forward + (high - low) / 4 * np.array([-1, 1]))


def _among(law: Weights, tail: float, strikes: Floats) -> Span:
    """The bulk, though no further than the strikes: weight past them could be anywhere there."""
    bulk = law.bulk(tail)
    return hull(clipped(bulk, hull(strikes)), law.forward) if len(strikes) > 1 else bulk


def with_legs(
    span: Span, claim: Trace, hedges: Sequence[Line], law: Weights, strikes: Floats
) -> Span:
    """The span with the strikes at which a hedge, given at every strike, visibly bends.

    Legs far from both the span and the bulk are left out, such as those of a box spread that
    stands in for cash, unless they are the next strikes along.
    """
    places = strikes.searchsorted(span[0], "left") - 1, strikes.searchsorted(span[1], "right")
    next_along = strikes[np.clip(places, 0, len(strikes) - 1)]
    if not len(claim.kinks):  # its hedges' legs stand in for cash, stock or an even curve
        return span if len(inside(strikes, span)) > 1 else hull(span, next_along)
    reach = hull(widened(hull(span, _among(law, _TAIL, strikes)), _STRIKE_REACH), next_along)
    low, high = shown = widened(span, _MARGIN)
    bottom, top = height(shown, [claim[:2], *hedges], claim.poles)
    legs = [
        x[1:-1][np.abs(np.diff(np.diff(y) / np.diff(x))) * (high - low) > _VISIBLE * (top - bottom)]
        for x, y in hedges
    ]
    return hull(span, *(inside(each, reach) for each in legs))


def with_margins(span: Span, ends: Span) -> Span:
    """With room to show the slopes past its outermost features, as far as there are prices."""
    return clipped(widened(span, _MARGIN), ends)


def among_scenarios(span: Span, x: Floats, strikes: Floats) -> Span:
    """With margins. A user's scenarios are shown whole if the frame would leave little out."""
    low, high = with_margins(span, whole := hull(x))
    if len(strikes):
        return low, high
    low, high = x[x <= low].max(), x[x >= high].min()
    is_worth_it = 0 < high - low < _NEARLY_ALL * (whole[1] - whole[0])
    return (float(low), float(high)) if is_worth_it else whole


def weighty_span(x: Floats, weights: Floats, strikes: Floats) -> Span:
    """Where a measure has nearly all its weight."""
    bulk = Weights(x, weights).bulk(_DENSITY_TAIL)
    return bulk if len(strikes) and not is_point(bulk) else among_scenarios(bulk, x, strikes)


def height(span: Span, lines: Sequence[Line], poles: Iterable[float] = ()) -> Span:
    """What a claim and then its hedges reach over a span, short of its poles and their spikes."""
    (x, y), *hedges = lines
    for pole in poles:
        y = np.where(np.abs(x - pole) < _BESIDE_A_POLE * (span[1] - span[0]), np.nan, y)
    owed, evenly = over(x, y, span), np.linspace(*span, 101)
    owed = owed[np.isfinite(owed)]
    if not (len(owed) or hedges):
        return 0.0, 1.0
    usual = [np.quantile(np.interp(evenly, *line), [0.25, 0.75]) for line in hedges]
    found = hull(owed, *(over(*line, span) for line in hedges))
    found = clipped(found, widened(hull(owed, *usual), _OVERSHOOT))
    return widened(found, _MARGIN) if is_point(found) else found


def cloud_spans(
    owed: Floats, paid: Sequence[Floats], law: Weights, across: Span | None
) -> tuple[Span, Span]:
    """The bulk of the claim's payoffs, and the hedges' as far as that again from the diagonal."""
    whole = hull(owed)
    if across is None:
        spans = (law.bulk(tail) for tail in _CLOUD_TAILS)
        # A payoff that is rounding, beside the largest, is no width.
        wide = (x for x in spans if x[1] - x[0] > _THINNEST * (whole[1] - whole[0]))
        across = with_margins(next(wide, whole), whole)
    is_shown = (across[0] <= owed) & (owed <= across[1])
    up = hull(across, *(each[is_shown] for each in paid))
    return across, up if is_point(across) else clipped(up, widened(across, 1.0))


@contextmanager
def framed(ax: Axes, across: Span, up: Span, *, is_exact: bool) -> Iterator[None]:
    """Let what is drawn here ask only for this frame, however far its lines go on.

    The Axes still scales itself, so it keeps limits that a user has set, and shows earlier plots.
    """
    earlier = ax.dataLim.frozen()
    yield
    ax.dataLim = earlier
    ax.update_datalim(np.column_stack([across, up]))
    if is_exact:
        ax.set_xlim(across)
    ax.autoscale_view()
