"""The front door: validate once, choose the method, and hand back verified bounds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pkgutil import resolve_name
from typing import Any, TypedDict, Unpack, overload

from qmart.base._parameters import one_of
from qmart.base._progress import reporter
from qmart.base._threads import keeps_to_threads
from qmart.core._errors import ArbitrageError
from qmart.core._protocols import Problem, Target
from qmart.core._quotes import require_market
from qmart.core._results import FACTORS, Arbitrage, Bound, Bounds, BoundsList, Level, Side
from qmart.core._settings import Reporter, Settings
from qmart.lp._arbitrage import weak_arbitrage
from qmart.lp._bounds import exact_bounds
from qmart.market._binding import Claim
from qmart.market._enumerable import Listable, require_enumerable
from qmart.market._market import Market
from qmart.restricted._restrictions import LognormalMixture, Restriction

_Method = Callable[[Any, Sequence[Target], Settings], list[Bound]]

# Each is a `_Method`, imported when it is first used.
_METHODS = {
    "simplex": "qmart.lp._bounds:exact_bounds",
    "highs": "qmart.pricing._bounds:_highs_bounds",
    "game": "qmart.game._bounds:game_bounds",
    "quantum-game": "qmart.quantum._game:quantum_game_bounds",
    "quantum-simplex": "qmart.quantum.simplex._bounds:quantum_simplex_bounds",
}
METHODS = tuple(_METHODS)
EXACT_METHODS = ("simplex", "highs")
# Methods of the command line that `least_squares_price` serves, with their back ends.
_LEAST_SQUARES = {"least-squares": "numpy", "quantum-least-squares": "native"}
# Options that only some methods take: the values, with the default first, and those methods.
OWN_OPTIONS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "hedger": (("auto", "newton", "multiplicative"), ("game", "quantum-game")),
    "level": (("sampled", "state vector", "circuit"), ("quantum-game",)),
    "entering": (("steepest", "random"), ("quantum-simplex",)),
}

_OneClaim = str | Callable[..., Any] | Sequence[float]
_ManyClaims = list[str] | Sequence[Callable[..., Any]] | Sequence[Sequence[float]]


class _Keywords(TypedDict, total=False):
    method: str
    hedger: str
    level: Level
    entering: str
    within: Restriction | None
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
def price_bounds(market: Market, claim: Any, **options: Unpack[_Keywords]) -> Any: ...
@keeps_to_threads
def price_bounds(
    market: Market,
    claim: Claim | Sequence[Claim],
    *,
    method: str = "simplex",
    hedger: str = "auto",
    level: Level = "sampled",
    entering: str = "steepest",
    within: Restriction | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | Reporter | None = None,
) -> Bounds | BoundsList:
    """The interval of prices at which ``claim`` allows no arbitrage.

    The upper end is the largest ``claim @ q`` over measures ``q >= 0`` with
    ``bid <= payoffs @ q <= ask`` (the paper's primal). That is also the cost of the cheapest hedge
    ``h`` with ``h @ payoffs >= claim`` (its dual). The lower end is the mirror image. Each comes
    with its hedge and measure, which are checked against every scenario and quote.

    Args:
        market: The assets and their quotes.
        claim: Its payoff in each scenario, a callable, or an expression such as
            ``"max(S - 100, 0)"``. A list or a 2-D array of claims gives a list of results, and is
            quicker than a call for each.
        method: ``"simplex"`` is exact and the fastest. ``"highs"`` gives the whole linear
            programme to HiGHS, as a reference. ``"game"``, ``"quantum-game"`` and
            ``"quantum-simplex"`` are the paper's algorithms, the last two simulated.
        hedger: For the two games. ``"newton"`` plays a few rounds, each a batch of Gibbs draws
            against a second-order hedger. ``"multiplicative"`` takes many steps of one draw each,
            and its quantum queries are only estimated. ``"auto"`` is the first, except in the
            classical game on more than 10,000 assets.
        level: How ``"quantum-game"`` is simulated: ``"sampled"``, ``"state vector"``, or
            ``"circuit"`` on qsim for a tiny market. See `qmart.quantum.gibbs_state`.
        entering: Which column that gains ``"quantum-simplex"`` brings in: the one with the
            ``"steepest"`` edge, by quantum maximum finding, or a ``"random"`` one as in the paper.
        within: A restriction, to count only the measures that obey it: a `LognormalMixture` on
            an option chain, or a `Slope` or a `DensityBand` against ``market.probabilities``. The
            hedge then covers the claim on average under each of them, and not in every scenario.
            It needs the method ``"simplex"`` or ``"highs"``.
        rtol: Stop once each bound's bracket is this narrow, relative to the bound. By default the
            exact methods go on to rounding error, and the games to 1%.
        atol: Or once it is this narrow, in cash.
        seed: Chooses the random numbers of a method that draws any.
        threads: The most threads to use; by default one for each usable processor. It never
            changes the result.
        time_limit: Seconds after which to return the best bracket so far, with status "limit".
        progress: ``True`` shows the brackets on standard error; a callable gets each `Progress`.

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
    """
    settings = Settings.checked(rtol, atol, seed, threads, time_limit)
    chosen = _choose(market, method, within, hedger=hedger, level=level, entering=entering)
    found, many = _price(market, claim, ("lower", "upper"), chosen, settings, progress)
    results = [Bounds(*pair) for pair in zip(found[::2], found[1::2], strict=True)]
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
    market: Market, claim: Any, side: Side = ..., **options: Unpack[_Keywords]
) -> Any: ...
@keeps_to_threads
def price_bound(
    market: Market,
    claim: Claim | Sequence[Claim],
    side: Side = "upper",
    *,
    method: str = "simplex",
    hedger: str = "auto",
    level: Level = "sampled",
    entering: str = "steepest",
    within: Restriction | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | Reporter | None = None,
) -> Bound | list[Bound]:
    """One end of the interval, ``"lower"`` or ``"upper"``. All else is as for `price_bounds`.

    Example:
        >>> import numpy as np, qmart
        >>> market = qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 100])
        >>> np.asarray(qmart.price_bound(market, [0, 0, 20], side="upper").measure)
        array([0.5, 0. , 0.5])
    """
    one_of(side, "side", FACTORS)
    settings = Settings.checked(rtol, atol, seed, threads, time_limit)
    chosen = _choose(market, method, within, hedger=hedger, level=level, entering=entering)
    found, many = _price(market, claim, (side,), chosen, settings, progress)
    return found if many else found[0]


@keeps_to_threads
def find_arbitrage(market: Market, *, threads: int | None = None) -> Arbitrage | None:
    """A verified trade at the quotes that never loses and gains something, or ``None``.

    A *strong* arbitrage pays today; then no martingale measure exists, and nothing has a price. A
    *weak* one is free today and pays in some scenario; then measures exist, and so do bounds, but
    every measure gives that scenario no weight. A strong one is returned if there is one.
    On an option chain the trade never loses for any ``S >= 0``, however narrow the support, nor
    down to a ``bottom`` below 0. Its ``assumes`` says if it needs that floor.

    Example:
        >>> import qmart
        >>> trade = qmart.find_arbitrage(qmart.Market([[1, 1], [90, 110]], [1, 120]))
        >>> trade.kind, trade.portfolio * 110, round(trade.profit * 110, 9)
        ('strong', array([110.,  -1.]), 10.0)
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


def _choose(
    market: Any, method: str, within: Restriction | None, **own: str
) -> tuple[_Method, str | None]:
    """The method; and, if it needs the scenarios in memory, its name in a refusal."""
    if isinstance(method, str) and method in _LEAST_SQUARES:
        raise ValueError(
            f"method {method!r} finds one price and no bound; call "
            f"qmart.least_squares_price(market, claim, backend={_LEAST_SQUARES[method]!r})"
        )
    one_of(method, "method", METHODS, str)
    options = {}
    for name, (values, methods) in OWN_OPTIONS.items():
        one_of(value := own[name], name, values)
        if method in methods:
            options[name] = value
        elif value != values[0]:  # any other method must be left with the default
            users = " or ".join(map(repr, methods))
            raise ValueError(f"{name}={value!r} is for method {users}, not {method!r}")
    if within is None:
        dense = None if method == "simplex" else f"method {method!r}"
        run = partial(resolve_name(_METHODS[method]), **options)
        return run if method in EXACT_METHODS else partial(_on_a_list, run), dense
    if not isinstance(within, Restriction):
        raise ValueError(
            "within must be a qmart.LognormalMixture, a qmart.Slope or a qmart.DensityBand, "
            f"not {within!r}"
        )
    if method not in EXACT_METHODS:
        raise ValueError(
            f"method {method!r} cannot take a restriction; with within= use "
            f"{' or '.join(map(repr, EXACT_METHODS))}"
        )
    if isinstance(within, LognormalMixture):
        mixture = resolve_name("qmart.restricted._mixture:mixture_bounds")
        return partial(mixture, within, method), None
    require_enumerable(market)
    if market.source.probabilities is None:
        raise ValueError(
            f"{within} restricts the density against the market's probabilities, but this market "
            "has none; give Market some probabilities=, or on a chain use qmart.LognormalMixture"
        )
    restricted = resolve_name("qmart.restricted._bounds:restricted_bounds")
    return partial(restricted, within, method), "within="


def _highs_bounds(problem: Listable, targets: Sequence[Target], settings: Settings) -> list[Bound]:
    return exact_bounds(problem, targets, settings, every=problem.every())


def _on_a_list(
    run: _Method, problem: Listable, targets: Sequence[Target], settings: Settings
) -> list[Bound]:
    return run(problem.listed(), targets, settings)


def _price(
    market: Any,
    claim: Any,
    sides: Sequence[Side],
    chosen: tuple[_Method, str | None],
    settings: Settings,
    progress: bool | Reporter | None,
) -> tuple[list[Bound], bool]:
    """The bounds of each claim in turn, and whether the user gave a list of claims."""
    run, dense = chosen
    require_market(market)
    if dense:
        require_enumerable(market)
    problem: Problem = market.formulate(claim, dense) if dense else market.formulate(claim)
    targets = [Target(i, FACTORS[side]) for i in range(len(problem.ranges)) for side in sides]
    if not targets:
        return [], True
    with reporter(progress) as report:
        settings = replace(settings, report=report)
        problem.expect(settings)
        bounds = run(problem, targets, settings)
    return problem.annotated(bounds, targets, settings), problem.many
