"""The paper's Algorithm 1 as it is stated: bisection over games of a fixed length."""

from __future__ import annotations

import itertools
import sys
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from qmart._native.game import Play
from qmart._native.gibbs import maximum_budget
from qmart.base._parameters import not_negative, one_of, positive, whole
from qmart.base._progress import reporter
from qmart.base._threads import keeps_to_threads
from qmart.core._measure import Measure
from qmart.core._protocols import Target
from qmart.core._quotes import require_no_sizes
from qmart.core._results import FACTORS, Cost, Progress, Side
from qmart.core._settings import Reporter, Settings
from qmart.game._pacing import slices
from qmart.game.paper._game import PaperGame
from qmart.game.paper._plan import (
    TRUSTED,
    PaperPlan,
    PaperSearch,
    Sizing,
    checked_probability,
    count,
)
from qmart.game.paper._standard_form import StandardForm, standard_form
from qmart.lp._arbitrage import feasible_set
from qmart.lp._bounds import exact_bounds
from qmart.market._binding import Claim, bind_one
from qmart.market._claims import Claims
from qmart.market._market import Market

_SAMPLERS = ("classical", "quantum")


@dataclass(frozen=True, eq=False)
class PaperEstimate:
    """A bound from Algorithm 1. Unlike a `Bound`, it is right with high probability, not proven.

    Attributes:
        side: ``"lower"`` or ``"upper"``.
        price: The estimate; the middle of the interval if time ran out.
        interval: ``(low, high)``, which holds the true bound except with the plan's
            ``failure_probability``.
        measure: Arrow prices from the last game that reached its level. They reprice the quotes
            only to within about epsilon times the largest payoff. ``None`` if no game did.
        status: ``"optimal"``, or ``"limit"`` when time ran out; only ``interval`` then holds.
        plan: What was stated before the run.
        cost: The work done; ``iterations`` counts the steps.
    """

    side: Side
    price: float
    interval: tuple[float, float]
    measure: Measure | None = field(repr=False)
    status: Literal["optimal", "limit"]
    plan: PaperPlan = field(repr=False)
    cost: Cost = field(repr=False)


def paper_plan(
    market: Market,
    claim: Claim,
    side: Side = "upper",
    *,
    atol: float | None = None,
    rtol: float | None = None,
    failure_probability: float = 0.01,
    hedge_norm: float | None = None,
) -> PaperPlan:
    """The steps that `paper_price` would take with these arguments. It takes none of them.

    The count depends on r and, for a relative error, on rho = D_max / price. The paper takes both
    as known. Here the exact solver supplies them, unless ``hedge_norm`` and ``atol`` are given.

    Returns:
        A `PaperPlan`.

    Example:
        >>> import qmart
        >>> market = qmart.models.black_scholes(spot=10, sigma=1, mu=1, scenarios=101)
        >>> print(qmart.game.paper_plan(market, "max(S - 10, 0)", atol=0.1))
        2.52e+15 steps: 17 rounds of 1.48e+14 (epsilon 1.51e-05, r 1.04, failure probability 0.01)

    References:
        - The paper: Rebentrost, Luongo, Bosch and Lloyd, arXiv:2209.08867.
    """
    return _prepare(market, claim, side, atol, rtol, failure_probability, hedge_norm, Settings())[2]


@keeps_to_threads
def paper_price(
    market: Market,
    claim: Claim,
    side: Side = "upper",
    *,
    atol: float | None = None,
    rtol: float | None = None,
    failure_probability: float = 0.01,
    hedge_norm: float | None = None,
    sampler: Literal["classical", "quantum"] = "classical",
    max_steps: int = 10**9,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | Reporter | None = None,
) -> PaperEstimate:
    """One bound by the paper's Algorithm 1.

    The bound is scaled into [0, 1] and found by bisection. Each round asks whether it reaches a
    level alpha, by playing the game F(alpha) for a number of steps fixed in advance. Use this to
    study the algorithm; to price, ``price_bound(..., method="game")`` needs far fewer steps.

    Args:
        market: It must have a riskless asset with one exact price.
        claim: One claim, in any form that `price_bound` takes.
        side: ``"lower"`` or ``"upper"``.
        atol: The error allowed, in cash. Give either this or ``rtol``.
        rtol: The error allowed, as a share of the bound. Coarse searches then find its size first.
        failure_probability: The most probability of a larger error (the paper's delta).
        hedge_norm: The paper's r: at least the 1-norm of the normalised programme's dual solution.
            With less, the error is not bounded. By default it is read from the exact hedge, which
            sets the length of the games and has no other part in the answer.
        sampler: With ``"quantum"``, each player's draw is the outcome of maximum finding and
            amplitude amplification, simulated at the sampled level, and ``cost.queries`` counts
            the logits that they read. The plan then gets half of ``failure_probability``,
            and maximum finding the other half. Each step costs the simulator a pass.
        max_steps: A plan with more steps is refused.
        seed: Chooses the random numbers.
        threads: The most threads to use. It never changes the result.
        time_limit: Seconds after which to return the interval so far, with status "limit".
        progress: ``True`` shows the plan and then the interval on standard error; a callable gets
            each `Progress`.

    Returns:
        A `PaperEstimate`.

    Raises:
        ArbitrageError: The quotes allow a strong arbitrage.
        ValueError: An argument is not valid, or the plan exceeds ``max_steps``.

    Example:
        >>> import qmart
        >>> market = qmart.Market([[1, 1, 1], [0, 0.5, 1]], [1, 0.4])
        >>> estimate = qmart.game.paper_price(market, [0, 0, 1], atol=0.25)
        >>> abs(estimate.price - 0.4) <= 0.25, estimate.cost.iterations == estimate.plan.steps
        (True, True)

    References:
        - The paper: Rebentrost, Luongo, Bosch and Lloyd, arXiv:2209.08867.
        - The stochastic iteration: Grigoriadis and Khachiyan, doi:10.1016/0167-6377(95)00032-0.
        - Quantum zero-sum games: van Apeldoorn and Gilyén, arXiv:1904.03180.
    """
    settings = Settings.checked(seed=seed, threads=threads, time_limit=time_limit)
    max_steps = whole(max_steps, "max_steps", least=1)
    if not isinstance(sampler, str) or sampler not in _SAMPLERS:
        raise ValueError(f"sampler must be 'classical' or 'quantum', not {sampler!r}")
    quantum = sampler == "quantum"
    risk = checked_probability(failure_probability) / (2 if quantum else 1)
    form, sizing, plan, checks = _prepare(
        market, claim, side, atol, rtol, risk, hedge_norm, settings
    )
    if plan.steps > max_steps:
        raise ValueError(
            f"the paper's route needs {plan}, but max_steps is {count(max_steps)}. Loosen the "
            'tolerance, raise max_steps, or use price_bound(..., method="game")'
        )
    if progress is True:
        sys.stderr.write(f"The paper's route takes {plan}\n")
    with reporter(progress) as report:
        each = max(risk / (2 * plan.steps), sys.float_info.min)  # two draws in a step
        budgets = [maximum_budget(size, each) for size in form.shape] if quantum else None
        run = _Bisections(form, side, budgets, replace(settings, report=report))
        finished = (
            run.search(plan.searches[0]) if rtol is None else run.relative(rtol, sizing, plan)
        )
    return PaperEstimate(
        side=side,
        price=run.price if finished else sum(run.interval) / 2,
        interval=run.interval,
        measure=run.measure,
        status="optimal" if finished else "limit",
        plan=plan,
        cost=Cost(
            checks + run.passes + run.simulator_passes,
            run.steps,
            settings.seconds,
            run.queries,
            level="sampled" if quantum else None,
            simulator_passes=run.simulator_passes,
            check_passes=checks,
        ),
    )


def _prepare(
    market: Market,
    claim: Claim,
    side: Side,
    atol: float | None,
    rtol: float | None,
    failure_probability: float,
    hedge_norm: float | None,
    settings: Settings,
) -> tuple[StandardForm, Sizing, PaperPlan, int]:
    """The programme and its plan, and the passes taken to check the quotes and size it."""
    one_of(side, "side", FACTORS)
    if (atol is None) == (rtol is None):
        raise ValueError("give either atol or rtol, but not both")
    tolerance = positive(atol, "atol") if rtol is None else positive(rtol, "rtol")
    risk = checked_probability(failure_probability)
    norm = None if hedge_norm is None else not_negative(hedge_norm, "hedge_norm")
    claims = bind_one(market, claim, "the paper's route")
    require_no_sizes(claims.quotes, "the paper's route")
    form = standard_form(claims, FACTORS[side])

    untimed = Settings(threads=settings.threads)
    if norm is not None and rtol is None:
        _, passes = feasible_set(claims, untimed)  # bisection alone would price an arbitrage
        share = 1.0
    else:
        share, least_norm, passes = _assumed_known(claims, form, side, untimed)
        norm = least_norm if norm is None else norm
    sizing = Sizing(form.shape, norm, risk)
    if rtol is None:
        return form, sizing, PaperPlan((sizing.absolute(tolerance / form.cash_range),)), passes
    if share == 0:
        raise ValueError(f"the {side} bound is 0, so no number of steps meets an rtol; give atol")
    return form, sizing, sizing.relative(tolerance, share), passes


def _assumed_known(
    claims: Claims, form: StandardForm, side: Side, settings: Settings
) -> tuple[float, float, int]:
    """1 / rho and r, which size the games, and the passes taken."""
    (exact,) = exact_bounds(claims, [Target(0, FACTORS[side])], settings)
    assert exact.hedge is not None  # enough of the riskless asset hedges any claim
    return abs(exact.price) / form.cash_range, form.dual_norm(exact.hedge), exact.cost.passes


class _Bisections:
    """Runs of Algorithm 1 on one programme. It knows of the answer only what its games show."""

    def __init__(
        self, form: StandardForm, side: Side, budgets: list[int] | None, settings: Settings
    ) -> None:
        """``budgets`` are each player's for maximum finding, if the draws are quantum."""
        self._form, self._side, self._budgets, self._settings = form, side, budgets, settings
        self._seeds = np.random.default_rng(settings.seed)
        self._low, self._high = 0.0, 1.0  # these hold the programme's value
        self._reached = 0.0
        self.measure: Measure | None = None
        self.steps = self.passes = self.simulator_passes = self.queries = 0

    @property
    def price(self) -> float:
        return self._form.price(min(max(self._reached, self._low), self._high))

    @property
    def interval(self) -> tuple[float, float]:
        low, high = sorted(map(self._form.price, (self._low, self._high)))
        return low, high

    def search(self, search: PaperSearch) -> bool:
        """Estimate the value to within epsilon. False if time ran out."""
        left, right = 0.0, 1.0
        for _ in range(search.rounds):
            alpha = (left + right) / 2
            game = PaperGame(self._form, alpha, self._settings.threads)
            play = game.play(search.step_size, int(self._seeds.integers(2**63)))
            self.passes += 1  # to set the game up
            if not self._finish(play, search.steps_per_round):
                return False
            self.passes += 1  # to value it
            if game.value(play) > search.game_accuracy:
                right = alpha
                self._high = min(self._high, alpha)
            else:
                left = alpha
                self._low = max(self._low, alpha - search.epsilon)
                self.measure = game.measure(play)
            # Not the next midpoint, which can be 1.5 epsilon above the value.
            self._reached = left
            self._report()
        return True

    def relative(self, rtol: float, sizing: Sizing, plan: PaperPlan) -> bool:
        """Halve the error until the estimate stands clear of zero; then search once, finely."""
        for k in itertools.count(1):
            if k == len(plan.searches):
                raise ValueError(
                    "the coarse searches left the plan: hedge_norm is too small, or this is a "
                    f"failure of probability at most {plan.failure_probability:.2g}"
                )
            coarse = sizing.coarse(k)
            if not self.search(coarse):
                return False
            share = abs(self.price) / self._form.cash_range
            if share > TRUSTED * coarse.epsilon:
                break
        return self.search(sizing.fine(rtol * (share - coarse.epsilon)))

    def _finish(self, play: Play, steps: int) -> bool:
        if self._budgets:
            play.sample_quantumly(*self._budgets)
        for taken in slices(play, steps, self._settings):
            self.steps += taken
            self._report()
        if self._budgets:
            self.simulator_passes += play.passes
            self.queries += play.queries
        else:
            self.passes += play.passes
        return play.steps == steps

    def _report(self) -> None:
        if (report := self._settings.report) is not None:
            report(Progress(self._side, self.interval, self.steps, self._settings.seconds))
