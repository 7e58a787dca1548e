"""Any zero-sum game, solved until its measured duality gap is small enough."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from qmart.base._arrays import Floats
from qmart.base._parameters import one_of, positive
from qmart.base._progress import reporter
from qmart.base._threads import keeps_to_threads
from qmart.core._results import Cost, Progress
from qmart.core._settings import Reporter, Settings
from qmart.game.matrix._play import FirstOrder, Optimistic, Stochastic
from qmart.game.matrix._record import Record
from qmart.game.paper._plan import count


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
    method: str = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | Reporter | None = None,
) -> GameSolution:
    """The value of ``min over y, max over x of x @ F @ y``, for probability vectors x and y.

    The run stops once the duality gap, ``max(F @ y) - min(x @ F)``, is measured to be at most
    ``atol``.

    Args:
        F: What the column player pays the row player. Entries are at most 1e150 in size.
        atol: The widest bracket to accept, in the units of ``F``.
        seed: Chooses the random numbers of a method that draws any.
        method: ``"newton"`` plays a few rounds, each a batch of Gibbs draws from the longer side
            against Newton steps on the shorter. Its time hardly depends on ``atol``.
            ``"optimistic"`` is deterministic multiplicative weights: a step reads all of ``F``,
            and steps grow as about ``1 / atol`` at worst. ``"auto"`` starts with that, and changes
            to Newton steps if they promise to be quicker. ``"stochastic"`` is Grigoriadis and
            Khachiyan's iteration, which the paper makes quantum: a step samples one row and one
            column, and steps grow as ``1 / atol**2``.
        threads: The most threads to use. It never changes the result.
        time_limit: Seconds after which to return the best bracket so far, with status "limit".
        progress: ``True`` shows the bracket on standard error; a callable gets each `Progress`.

    Returns:
        A `GameSolution`.

    Raises:
        ValueError: An argument is not valid; or ``atol`` is out of reach, and no ``time_limit``
            says when to stop.

    Notes:
        ``"newton"`` suits many digits, or one side far longer than the other; ``"optimistic"`` a
        few digits with both sides in the thousands. A run keeps up to two copies of ``F``.

        Entries may be of very different sizes, such as -1e9 for a forbidden move. The first-order
        methods cut those far from the value to a window, and widen it if the game needs that. If a
        huge entry decides the value they are slow or refuse, and Newton steps reach about 1e-12 of
        it.

    Example:
        >>> import qmart
        >>> game = qmart.solve_game([[3, -1], [-2, 1]], atol=1e-6)
        >>> round(game.value * 7, 4), (game.row * 7).round(3), (game.column * 7).round(3)
        (1.0, array([3., 4.]), array([2., 5.]))

    References:
        - Newton steps on a barrier: Mehrotra, doi:10.1137/0802028.
        - Optimistic steps: Rakhlin and Sridharan, arXiv:1311.1869.
        - The stochastic iteration: Grigoriadis and Khachiyan, doi:10.1016/0167-6377(95)00032-0.
    """
    settings = Settings.checked(None, positive(atol, "atol"), seed, threads, time_limit)
    one_of(method, "method", _METHODS, str)
    record = Record(F, settings.threads)
    if (
        record.gap > settings.atol
        and settings.atol < 4 * record.rounding
        and settings.time_limit == math.inf
    ):
        raise ValueError(
            f"atol={atol:g} is lost in rounding: for this matrix it must be at least "
            f"{4.1 * record.rounding:.2g}"
        )
    with reporter(progress) as report:
        return _play(method, record, replace(settings, report=report))


class Method(Protocol):
    """What `solve_game` asks of a method, which has taken ``steps`` and made ``passes``."""

    steps: int
    passes: int

    def advance(self) -> None:
        """Play a while, and offer the record the strategies reached."""

    def obstacle(self) -> str | None:
        """Why the tolerance is out of reach, if it is, in words that follow ``atol=...``."""


def _newton(record: Record, settings: Settings) -> Method:
    from qmart.game.matrix._newton import Newton  # it loads SciPy

    return Newton(record, settings)


class _Auto:
    """Optimistic steps while they promise to cost less than Newton's, or once those stall."""

    _TRIAL_SHARE = 0.02

    def __init__(self, record: Record, settings: Settings) -> None:
        self._record, self._settings = record, settings
        self._first = FirstOrder(Optimistic, record, settings)
        self._second: Method | None = None
        rows, columns = record.matrix.shape
        # In entries read: the rounds' passes, their Hessians, and their time in Python.
        self._newton_work = 20 * rows * columns + 8 * rows**2 * min(columns, 20 * rows) + 2e7
        self.steps = self.passes = 0

    def advance(self) -> None:
        first, work = self._first, self._newton_work
        tried = first.work > min(self._TRIAL_SHARE * work, 1e7)
        if self._second is None and tried and first.work * first.growth_needed > work:
            self._second = _newton(self._record, self._settings)
        second = self._second
        (first if second is None or second.obstacle() else second).advance()
        self.steps = first.steps + (second.steps if second else 0)
        self.passes = first.passes + (second.passes if second else 0)

    def obstacle(self) -> str | None:
        return self._second.obstacle() if self._second and self._first.tried else None


_METHODS: dict[str, Callable[[Record, Settings], Method]] = {
    "auto": _Auto,
    "newton": _newton,
    "optimistic": partial(FirstOrder, Optimistic),
    "stochastic": partial(FirstOrder, Stochastic),
}


def _play(method: str, record: Record, settings: Settings) -> GameSolution:
    record.offer(*map(np.ones, record.matrix.shape))
    iteration: Method | None = None
    while True:
        low, high = record.bracket
        steps, passes = (iteration.steps, iteration.passes) if iteration else (0, 0)
        if settings.report is not None:
            settings.report(Progress("upper", (low, high), steps, settings.seconds))
        solved = high - low <= settings.atol
        if solved or settings.seconds_left <= 0:
            checks = record.passes
            cost = Cost(passes + checks, steps, settings.seconds, check_passes=checks)
            status: Literal["optimal", "limit"] = "optimal" if solved else "limit"
            return GameSolution((low + high) / 2, (low, high), *record.strategies, status, cost)
        iteration = iteration or _METHODS[method](record, settings)
        if settings.time_limit == math.inf and (obstacle := iteration.obstacle()):
            other = "" if method == "auto" else ', use method="auto"'
            raise ValueError(
                f"atol={settings.atol:g} {obstacle}: after {count(steps)} steps the value is in "
                f"[{low:.12g}, {high:.12g}]. Raise atol{other}, or give a time_limit"
            )
        iteration.advance()
