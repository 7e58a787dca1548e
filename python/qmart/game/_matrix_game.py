"""Any zero-sum game, solved until its measured duality gap is small enough."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from qmart._native.optimistic import best_replies
from qmart.game._matrix_play import ITERATIONS, Iteration
from qmart.game._paper_plan import count
from qmart.market.arrays import Floats, as_floats
from qmart.market.parameters import positive
from qmart.market.progress import Report, reporter
from qmart.market.results import Cost, Progress
from qmart.market.settings import Settings
from qmart.market.source import summarise
from qmart.market.threads import keeps_to_threads

_EPSILON = float(np.finfo(np.float64).eps)
# Work is in entries read, not seconds, so that a refusal does not depend on the computer. A run
# gets a trial of a second or so, and is refused if the rest would take hours.
_TRIAL_WORK = 2e9
_HOPELESS_WORK = 2e13


@dataclass(frozen=True, eq=False)
class GameSolution:
    """Mixed strategies for a zero-sum game, and what they prove about its value.

    Attributes:
        value: The middle of the bracket.
        bracket: ``(low, high)``, proven to hold the value: ``row`` wins at least ``low`` against
            every column, and ``column`` loses at most ``high`` against every row.
        row: The maximiser's probability of each row.
        column: The minimiser's probability of each column.
        status: ``"optimal"``, or ``"limit"`` when time ran out first.
        cost: The work done.
    """

    value: float
    bracket: tuple[float, float]
    row: Floats = field(repr=False)
    column: Floats = field(repr=False)
    status: Literal["optimal", "limit"]
    cost: Cost = field(repr=False)


@keeps_to_threads
def solve_game(
    F: ArrayLike,  # noqa: N803 (the paper's name)
    atol: float = 1e-2,
    seed: int | None = 0,
    *,
    method: str = "optimistic",
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | Report | None = None,
) -> GameSolution:
    """The value of ``min over y, max over x of x @ F @ y``, for probability vectors x and y.

    Both players use multiplicative weights: x follows ``exp(F @ y)`` over the rows and y follows
    ``exp(-x @ F)`` over the columns, summed over past steps. The run stops once the duality gap,
    ``max(F @ y) - min(x @ F)``, is measured to be at most ``atol``.

    Args:
        F: What the column player pays the row player. Any finite matrix.
        atol: The widest bracket to accept, in the units of ``F``.
        seed: Chooses the random numbers of the stochastic method.
        method: ``"optimistic"`` is deterministic. A step reads all of ``F``, and steps grow as
            about ``1 / atol`` at worst. ``"stochastic"`` is Grigoriadis and Khachiyan's iteration,
            which the paper makes quantum. A step samples one row and one column, and steps grow as
            ``1 / atol**2``.
        threads: The most threads to use. It never changes the result.
        time_limit: Seconds after which to return the best bracket so far, with status "limit".
        progress: ``True`` shows the bracket on standard error; a callable gets each `Progress`.

    Raises:
        ValueError: An argument is not valid; or ``atol`` is out of reach, and no ``time_limit``
            says when to stop.

    Example:
        >>> import qmart
        >>> game = qmart.solve_game([[3, -1], [-2, 1]], atol=1e-6)
        >>> round(game.value * 7, 4), (game.row * 7).round(3), (game.column * 7).round(3)
        (1.0, array([3., 4.]), array([2., 5.]))
    """
    settings = Settings.checked(None, positive(atol, "atol"), seed, threads, time_limit)
    if not isinstance(method, str) or method not in ITERATIONS:
        raise ValueError(f"method must be one of {', '.join(ITERATIONS)}, not {method!r}")
    record = _Record(F)
    if settings.atol < 4 * record.rounding and settings.time_limit == math.inf:
        raise ValueError(
            f"atol={atol:g} is lost in rounding: for this matrix it must be at least "
            f"{4.1 * record.rounding:.2g}"
        )
    with reporter(progress) as report:
        iteration = ITERATIONS[method](record.matrix, settings)
        return _play(iteration, record, replace(settings, report=report))


class _Record:
    """The game as the kernels want it, and each player's best strategy so far.

    The kernels get entries in [-1, 1] and rows no shorter than columns. A tall game is turned
    into a wide one by swapping the players.
    """

    def __init__(self, given: ArrayLike) -> None:
        matrix = as_floats(given, "F")
        if matrix.ndim != 2 or matrix.size == 0:
            raise ValueError(f"F has shape {matrix.shape}, but must be a matrix with entries")
        matrix = np.require(matrix, requirements=["C", "A"])
        summary = summarise(matrix, "F")
        self._least, self._most = float(summary.low.min()), float(summary.high.max())
        self._centre = (self._least + self._most) / 2
        reach = max(self._most - self._centre, self._centre - self._least)
        self._swapped = matrix.shape[0] > matrix.shape[1]
        self._unit = (reach or 1.0) * (-1 if self._swapped else 1)
        self.matrix = np.subtract(matrix.T if self._swapped else matrix, self._centre, order="C")
        self.matrix /= self._unit
        # The most that rounding moves a measured payoff: in its sum, and in the change of units.
        self.rounding = _EPSILON * ((max(matrix.shape) + 4) * reach + abs(self._centre))
        if reach == 0:
            self.rounding = 0.0
        self.passes = 0
        self._low, self._high = -math.inf, math.inf
        self._row = self._column = np.empty(0)

    def offer(self, row: Floats, column: Floats, threads: int) -> None:
        """Measure these weights, and keep either if it is its player's best."""
        row, column = row / row.sum(), column / column.sum()
        low, high = best_replies(self.matrix, row, column, threads)
        self.passes += 1
        if low > self._low:
            self._low, self._row = low, row
        if high < self._high:
            self._high, self._column = high, column

    @property
    def bracket(self) -> tuple[float, float]:
        low, high = sorted(self._centre + self._unit * end for end in (self._low, self._high))
        return max(low - self.rounding, self._least), min(high + self.rounding, self._most)

    @property
    def strategies(self) -> tuple[Floats, Floats]:
        return (self._column, self._row) if self._swapped else (self._row, self._column)


def _play(iteration: Iteration, record: _Record, settings: Settings) -> GameSolution:
    rows, columns = record.matrix.shape
    record.offer(np.ones(rows), np.ones(columns), settings.threads)
    while True:
        low, high = record.bracket
        if settings.report is not None:
            settings.report(Progress("upper", (low, high), iteration.steps, settings.seconds))
        solved = high - low <= settings.atol
        if solved or settings.seconds_left <= 0:
            cost = Cost(record.passes + iteration.passes, iteration.steps, settings.seconds)
            status: Literal["optimal", "limit"] = "optimal" if solved else "limit"
            return GameSolution((low + high) / 2, (low, high), *record.strategies, status, cost)
        if settings.time_limit == math.inf:
            _refuse_if_hopeless(iteration, (low, high), settings.atol)
        if weights := iteration.advance():
            record.offer(*weights, settings.threads)


def _refuse_if_hopeless(iteration: Iteration, bracket: tuple[float, float], atol: float) -> None:
    (low, high), steps = bracket, iteration.steps
    needed = steps * ((high - low) / atol) ** iteration.order
    work = iteration.work_per_step
    if steps * work > _TRIAL_WORK and needed * work > _HOPELESS_WORK:
        other = ', use method="optimistic"' if iteration.order > 1 else ""
        raise ValueError(
            f"atol={atol:g} would take about {count(int(needed))} steps: after {count(steps)} the "
            f"value is in [{low:.12g}, {high:.12g}]. Raise atol{other}, or give a time_limit"
        )
