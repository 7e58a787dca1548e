"""The front door: validate once, choose the method, and hand back verified bounds."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, TypedDict, Unpack, overload

from qmart.base._parameters import one_of
from qmart.base._progress import reporter
from qmart.base._threads import keeps_to_threads
from qmart.core._errors import ArbitrageError
from qmart.core._lists import BoundsByName, BoundsList
from qmart.core._protocols import Problem, Target
from qmart.core._quotes import require_market
from qmart.core._results import FACTORS, Arbitrage, Bound, Bounds, Level, Side
from qmart.core._settings import Reporter, Settings
from qmart.lp._arbitrage import weak_arbitrage
from qmart.market._binding import Claim
from qmart.market._book import as_book
from qmart.market._enumerable import require_enumerable
from qmart.market._market import Market
from qmart.pricing._methods import Chosen, choose
from qmart.restricted._restrictions import Restriction

_OneClaim = str | Callable[..., Any] | Sequence[float]
_ManyClaims = list[str] | Sequence[Callable[..., Any]] | Sequence[Sequence[float]]
_Book = Mapping[str, _OneClaim]
_Lots = float | Mapping[str, float] | Sequence[float]


class _Keywords(TypedDict, total=False):
    method: str
    hedger: str
    level: Level
    entering: str
    within: Restriction | None
    lot: _Lots | None
    rtol: float | None
    atol: float | None
    seed: int | None
    threads: int | None
    time_limit: float | None
    progress: bool | Reporter | None


@overload
def price_bounds(market: Market, claim: _OneClaim, **options: Unpack[_Keywords]) -> Bounds: ...
@overload
def price_bounds(
    market: Market, claim: _ManyClaims, **options: Unpack[_Keywords]
) -> BoundsList: ...
@overload
def price_bounds(market: Market, claim: _Book, **options: Unpack[_Keywords]) -> BoundsByName: ...
@overload
def price_bounds(market: Market, claim: Any, **options: Unpack[_Keywords]) -> Any: ...
@keeps_to_threads
def price_bounds(
    market: Market,
    claim: Claim | Sequence[Claim] | _Book,
    *,
    method: str = "simplex",
    hedger: str = "auto",
    level: Level = "sampled",
    entering: str = "steepest",
    within: Restriction | None = None,
    lot: _Lots | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | Reporter | None = None,
) -> Bounds | BoundsList | BoundsByName:
    """The interval of prices at which ``claim`` allows no arbitrage.

    The upper end is the largest ``claim @ q`` over measures ``q >= 0`` with
    ``bid <= payoffs @ q <= ask`` (the paper's primal). That is also the cost of the cheapest hedge
    ``h`` with ``h @ payoffs >= claim`` (its dual). The lower end is the mirror image. Each comes
    with its hedge and measure, which are checked against every scenario and quote.

    These are the model-free bounds of superhedging and subhedging: no probabilities enter.

    Args:
        market: The assets and their quotes.
        claim: Its payoff in each scenario, a callable, or an expression such as ``"max(S - 100,
            0)"``. Several claims, as a list, a 2-D array or a mapping from their names, are quicker
            than a call for each, and quickest with similar ones next to each other.
        method: ``"simplex"`` is exact and the fastest. ``"highs"`` gives the whole linear
            programme to HiGHS, as a reference. ``"game"``, ``"quantum-game"`` and
            ``"quantum-simplex"`` follow the paper's algorithms, the last two simulated.
        hedger: For the two games. ``"newton"`` plays a few rounds, each a batch of Gibbs draws
            against a second-order hedger. ``"multiplicative"`` takes many steps of one draw each,
            and its quantum queries are only estimated. ``"auto"`` is the first, except in the
            classical game on more than 10,000 assets.
        level: How ``"quantum-game"`` is simulated: ``"sampled"``, ``"state vector"``, or
            ``"circuit"`` on qsim for a tiny market. See `qmart.quantum.gibbs_state`.
        entering: Which improving column ``"quantum-simplex"`` brings in: the one with the
            ``"steepest"`` edge, by quantum maximum finding, or a ``"random"`` one as in the paper.
        within: A restriction, to count only the measures that obey it: a `LognormalMixture` on
            an option chain, or a `Slope` or a `DensityBand` against ``market.probabilities``. The
            hedge then covers the claim on average under each of them, and not in every scenario.
            It needs the method ``"simplex"`` or ``"highs"``.
        lot: Hold each option in a multiple of this many units. On a market of scenarios that goes
            for every asset but cash; or give lots by name, for some assets. The price is that of
            the best such hedge found, and the bound in any amounts is the bracket's other end. It
            needs the method ``"simplex"`` or ``"highs"``, and no restriction.
        rtol: Stop once each bound's bracket is this narrow, relative to the bound. By default the
            exact methods go on to rounding error, the games to 1%, and the quantum simplex and the
            search for lots to 0.1%.
        atol: Or once it is this narrow, in cash.
        seed: Chooses the random numbers of a method that draws any.
        threads: The most threads to use; by default one for each usable processor. It never
            changes the result.
        time_limit: Seconds after which to return the best bracket so far, with status ``"limit"``.
            ``"highs"`` can overrun it while it sets up. The search for lots may use all of it;
            without one it stops after a fixed amount of work, so that results repeat.
        progress: ``True`` shows the brackets on standard error; a callable gets each `Progress`.

    Returns:
        `Bounds`; a `BoundsList` for a list of claims; or a `BoundsByName` for named ones.

    Raises:
        ArbitrageError: The quotes allow a strong arbitrage.
        RestrictionError: They do not, but no measure obeys ``within``.
        ValueError: The claim or an option is not valid.
        SolverError: The market is so ill-conditioned that no answer could be verified.

    Example:
        >>> import qmart
        >>> market = qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 100])
        >>> lower, upper = qmart.price_bounds(market, "max(S - 100, 0)")
        >>> lower.price, upper.price
        (0.0, 10.0)
        >>> upper.hedge  # borrow 40, and buy half a share
        array([-40. ,   0.5])

    References:
        - The paper: Rebentrost, Luongo, Bosch and Lloyd, arXiv:2209.08867.
        - Bounds from option prices: Bertsimas and Popescu, doi:10.1287/opre.50.2.358.424.
        - Column generation: Lübbecke and Desrosiers, doi:10.1287/opre.1050.0234.
        - The stochastic iteration: Grigoriadis and Khachiyan, doi:10.1016/0167-6377(95)00032-0.
        - Quantum zero-sum games: van Apeldoorn and Gilyén, arXiv:1904.03180.
        - Gibbs samples in batches: Gao, Ji, Li and Wang, arXiv:2304.14197.
        - Quantum simplex subroutines: Nannicini, arXiv:1910.10649.
    """
    settings = Settings.checked(rtol, atol, seed, threads, time_limit)
    chosen = choose(market, method, within, lot, hedger=hedger, level=level, entering=entering)
    found, many, names = _price(market, claim, ("lower", "upper"), chosen, settings, progress)
    results = [Bounds(*pair) for pair in zip(found[::2], found[1::2], strict=True)]
    if names is not None:
        return BoundsByName(zip(names, results, strict=True))
    return BoundsList(results, claim if isinstance(claim, Sequence) else ()) if many else results[0]


@overload
def price_bound(
    market: Market, claim: _OneClaim, side: Side = ..., **options: Unpack[_Keywords]
) -> Bound: ...
@overload
def price_bound(
    market: Market, claim: _ManyClaims, side: Side = ..., **options: Unpack[_Keywords]
) -> list[Bound]: ...
@overload
def price_bound(
    market: Market, claim: _Book, side: Side = ..., **options: Unpack[_Keywords]
) -> dict[str, Bound]: ...
@overload
def price_bound(
    market: Market, claim: Any, side: Side = ..., **options: Unpack[_Keywords]
) -> Any: ...
@keeps_to_threads
def price_bound(
    market: Market,
    claim: Claim | Sequence[Claim] | _Book,
    side: Side = "upper",
    *,
    method: str = "simplex",
    hedger: str = "auto",
    level: Level = "sampled",
    entering: str = "steepest",
    within: Restriction | None = None,
    lot: _Lots | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | Reporter | None = None,
) -> Bound | list[Bound] | dict[str, Bound]:
    """One end of the interval, ``"lower"`` or ``"upper"``. All else is as for `price_bounds`.

    Returns:
        A `Bound`; or a list or a dict of them, for several claims.

    Example:
        >>> import numpy as np, qmart
        >>> market = qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 100])
        >>> np.asarray(qmart.price_bound(market, [0, 0, 20], side="upper").measure)
        array([0.5, 0. , 0.5])
    """
    one_of(side, "side", FACTORS)
    settings = Settings.checked(rtol, atol, seed, threads, time_limit)
    chosen = choose(market, method, within, lot, hedger=hedger, level=level, entering=entering)
    found, many, names = _price(market, claim, (side,), chosen, settings, progress)
    if names is not None:
        return dict(zip(names, found, strict=True))
    return found if many else found[0]


@keeps_to_threads
def find_arbitrage(market: Market, *, threads: int | None = None) -> Arbitrage | None:
    """A verified trade at the quotes that never loses and gains something, or ``None``.

    A *strong* arbitrage pays today; then no martingale measure exists, and nothing has a price. A
    *weak* one is free today and pays in some scenario; then measures exist, and so do bounds, but
    every measure gives that scenario no weight. A strong one is returned if there is one.
    On an option chain the trade never loses for any ``S >= 0``, however narrow the support, nor
    down to a ``bottom`` below 0. Its ``assumes`` says if it needs that floor.

    Returns:
        An `Arbitrage`, or ``None``. On a chain a strong one has few legs, as a butterfly or a box
        has, and its largest option leg is one unit; with sizes it is the one that makes the most.

    Notes:
        A bid above its ask is a strong arbitrage. Quotes count as rounded, and as sound, if some
        measure meets each to 1e-9 of its size: a power of two, up to twice the quote or, for a
        nearly worthless asset, a thousandth of what it pays. Exact prices of redundant assets that
        were rounded to cents or to float32 do allow an arbitrage: give them as a bid and an ask.

    Example:
        >>> import qmart
        >>> trade = qmart.find_arbitrage(qmart.Market([[1, 1], [90, 110]], [1, 120]))
        >>> trade.kind, trade.portfolio * 110, round(trade.profit * 110, 9)
        ('strong', array([110.,  -1.]), 10.0)

    References:
        - Strong and weak arbitrage in option prices: Davis and Hobson,
          doi:10.1111/j.1467-9965.2007.00291.x.
    """
    settings = Settings.checked(threads=threads)
    require_market(market)
    if (problem := market.formulate([]).for_arbitrage()) is None:
        return None
    try:
        trade, _ = weak_arbitrage(problem, settings)
    except ArbitrageError as error:
        return error.arbitrage
    return trade and problem.qualified(trade)


def _price(
    market: Any,
    claim: Any,
    sides: Sequence[Side],
    chosen: Chosen,
    settings: Settings,
    progress: bool | Reporter | None,
) -> tuple[list[Bound], bool, list[Any] | None]:
    """The bounds of each claim in turn; whether the user gave several; and any names of theirs."""
    run, dense = chosen
    require_market(market)
    if dense:
        require_enumerable(market)
    book = as_book(claim, market)
    claim, names = (claim, None) if book is None else (book, book.names)
    with nullcontext() if book is None else book.naming():
        problem: Problem = market.formulate(claim, dense) if dense else market.formulate(claim)
    targets = [Target(i, FACTORS[side]) for i in range(len(problem.ranges)) for side in sides]
    if not targets:
        return [], True, names
    with reporter(progress) as report:
        settings = replace(settings, report=report)
        problem.expect(settings)
        return run(problem, targets, settings), problem.many, names
