"""The clock of one run: its progress, its estimated time, and its time limit."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from qmart.core._settings import Settings

_SECONDS_TO_JUDGE = 0.1  # of simulation, before its speed is trusted
_BENEFIT_OF_DOUBT = 1.25  # a run goes on if its estimate is within this factor of the time left
_LONG_RUN = 10.0  # seconds


class OutOfTimeError(ValueError, TimeoutError):
    """A simulation would outlast ``time_limit``. Part of one gives no price."""


@dataclass(frozen=True)
class RunProgress:
    """What the ``progress=`` callback of `least_squares_price` is told during a run.

    Attributes:
        iterations: The queries applied so far, out of ``degree``.
        degree: The queries of this run. A price that is small beside its claim takes a second run.
        seconds: Since the call began.
        seconds_left: The estimated time to the end of this run.
    """

    iterations: int
    degree: int
    seconds: float
    seconds_left: float

    @property
    def topic(self) -> str:
        return "run"

    def line(self) -> str:
        return (
            f"query {self.iterations:,} of {self.degree:,}  {self.seconds:.1f} s, "
            f"about {self.seconds_left:.1f} s to go"
        )


class Pace:
    """A back end calls this now and then with the share of the run that is done."""

    def __init__(
        self,
        degree: int,
        settings: Settings,
        report: Callable[[RunProgress], None] | None,
        *,
        announce: bool,
    ) -> None:
        self._degree, self._settings = degree, settings
        self._report, self._announce = report, announce
        self._start, self._start_share = time.perf_counter(), 0.0
        if settings.seconds_left <= 0:
            raise self._refusal(f"was spent before the run of {degree:,} queries could start")

    def __call__(self, share: float) -> None:
        now, settings = time.perf_counter(), self._settings
        elapsed = now - self._start
        left = elapsed * (1 - share) / (share - self._start_share)
        judged = self._start_share > 0 and elapsed >= _SECONDS_TO_JUDGE
        if not self._start_share:  # the first step also pays for the memory, so speed counts after
            self._start, self._start_share = now, share
        if self._report is not None:
            done = math.floor(share * self._degree)
            self._report(RunProgress(done, self._degree, settings.seconds, left))
        allowed = _BENEFIT_OF_DOUBT * settings.seconds_left
        if share < 1 and (allowed <= 0 or (judged and left > allowed)):
            raise self._refusal(
                f"is too short: with its run of {self._degree:,} queries the call would take about "
                f"{settings.seconds + left:.3g} s"
            )
        if self._announce and judged and left > _LONG_RUN:
            self._announce = False
            logging.getLogger("qmart").warning(
                "qmart: simulating %s queries will take about %.0f s", f"{self._degree:,}", left
            )

    def _refusal(self, problem: str) -> OutOfTimeError:
        return OutOfTimeError(
            f"the time limit of {self._settings.time_limit:g} s {problem}; raise it, or use the "
            "classical price"
        )
