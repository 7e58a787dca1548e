"""A market without its scenarios of probability 0, for the arbitrage check, and without a copy.

Each of those scenarios is read as a repeat of one that is possible. That keeps the numbering, and
a repeat neither makes an arbitrage nor hides one.
"""

from __future__ import annotations

import copy
import operator
from collections.abc import Sequence
from functools import partial
from typing import cast

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.core._errors import SolverError
from qmart.core._protocols import WHOLE, Shortfall, Stripe
from qmart.market._binding import no_claims
from qmart.market._claims import Claims
from qmart.market._enumerable import Enumerable
from qmart.scenarios import _passes as passes
from qmart.scenarios._part import Part
from qmart.scenarios._source import ArraySource, Block, summarise


def possible_scenarios(market: Enumerable) -> tuple[Claims, int]:
    """As `no_claims` on the scenarios that can happen, and the number of those that cannot."""
    everything = no_claims(market)
    if market.probabilities is None:
        return everything, 0
    ignored = everything.fold(_count_impossible, operator.add, weighted=True)
    if not ignored:
        return everything, 0
    possible = copy.copy(market)
    possible.source = cast("ArraySource", _PossibleSource(everything))
    possible._scales = None
    return Claims(possible, market), ignored


class _PossibleSource:
    """What the search for an arbitrage asks of an `ArraySource`."""

    def __init__(self, everything: Claims) -> None:
        self._everything = everything
        (survey,) = everything.fold(_survey, _merge_surveys, weighted=True)
        self.summary = survey.rows(slice(None))
        self._stand_in = everything.columns(self.summary.extremes[:1])[0]

    def columns(self, scenarios: Indices, threads: int = 1) -> Floats:
        chances = np.asarray(cast("Floats", self._everything.market.probabilities)[scenarios])
        columns = self._everything.columns(scenarios)
        return np.where(chances[:, None] > 0, columns, self._stand_in)

    def scan(
        self,
        probes: Sequence[tuple[Floats, Floats | None, float]],
        scales: Floats,
        stretches: int,
        threads: int,
        stripe: Stripe,
    ) -> list[Shortfall]:
        assert stripe == WHOLE
        width = -(-self._everything.market.shape[1] // stretches)
        job = partial(_scan, self._stand_in, [hedge for hedge, _, _ in probes], scales, width)
        found = self._everything.fold(job, partial(passes.merge_scans, width=width), weighted=True)
        if any(np.isnan(peaks.shortfall.absolute) for peaks in found):
            raise SolverError("a portfolio's payoff overflows; rescale the assets")
        return [peaks.shortfall for peaks in found]


def _is_possible(block: Block) -> np.typing.NDArray[np.bool_]:
    assert block.probabilities is not None
    return block.probabilities > 0


def _count_impossible(block: Block) -> int:
    return int(np.count_nonzero(~_is_possible(block)))


def _survey(block: Block) -> list[passes.Survey]:
    """The survey of the block's possible scenarios, if it has any."""
    possible = np.flatnonzero(_is_possible(block))
    if not len(possible):
        return []
    summary = summarise(block.payoffs.take(possible, axis=1), "payoffs", block.threads)
    extremes = block.scenarios.start + possible[summary.extremes].reshape(2, -1)
    return [passes.Survey(summary._replace(extremes=extremes), len(possible))]


def _merge_surveys(a: list[passes.Survey], b: list[passes.Survey]) -> list[passes.Survey]:
    return [passes.merge_surveys(a[0], b[0])] if a and b else a or b


def _scan(
    stand_in: Floats, hedges: Sequence[Floats], scales: Floats, width: int, block: Block
) -> list[passes.Peaks]:
    payoffs = np.where(_is_possible(block), block.payoffs, stand_in[:, None])
    assets, count = payoffs.shape
    part = Part(block.scenarios.start, count, assets, payoffs, (np.zeros(count),))
    probes = [(hedge, assets, 0.0) for hedge in hedges]
    return passes.scan(part, probes, scales, width, block.threads, with_columns=False)
