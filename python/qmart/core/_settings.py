"""The options that every pricing method takes, validated once."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from qmart.base._machine import usable_processors
from qmart.base._parameters import checked_seed, not_negative
from qmart.base._threads import thread_count
from qmart.core._results import Progress

Reporter = Callable[[Progress], None]


@dataclass(frozen=True)
class Settings:
    """One call's options, and its clock. ``rtol`` is ``None`` where the method chooses."""

    rtol: float | None = None
    atol: float = 0.0
    seed: int = 0
    threads: int = field(default_factory=usable_processors)
    time_limit: float = math.inf
    report: Reporter | None = None
    start: float = field(default_factory=time.perf_counter)

    @classmethod
    def checked(
        cls,
        rtol: float | None = None,
        atol: float | None = None,
        seed: int | None = None,
        threads: int | None = None,
        time_limit: float | None = None,
    ) -> Settings:
        """Settings from a user's arguments, where ``None`` asks for the default."""
        unlimited = time_limit is None or time_limit == math.inf
        return cls(
            rtol=None if rtol is None else not_negative(rtol, "rtol"),
            atol=0.0 if atol is None else not_negative(atol, "atol"),
            seed=0 if seed is None else checked_seed(seed),
            threads=thread_count(threads),
            time_limit=math.inf if unlimited else not_negative(time_limit, "time_limit"),
        )

    @property
    def seconds(self) -> float:
        """The time since the call began."""
        return time.perf_counter() - self.start

    @property
    def seconds_left(self) -> float:
        """The time until the limit; negative once it has passed."""
        return self.time_limit - self.seconds

    @property
    def watches_brackets(self) -> bool:
        """Whether a bracket on the way may be shown, or end the run."""
        return bool(self.rtol or self.atol or self.report or self.time_limit < math.inf)

    def satisfied_by(self, low: float, high: float, default_rtol: float = 0.0) -> bool:
        """Whether a bracket is as narrow as was asked, wherever in it the true value lies."""
        rtol = default_rtol if self.rtol is None else self.rtol
        return high - low <= max(self.atol, rtol * max(low, -high, 0.0)) < math.inf
