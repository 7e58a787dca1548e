"""Time qmart and its baselines in turn, check that they agree, and keep the ratios."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

_ROUNDS = 7
_RTOL = 1e-7
_OUTCLASSED = 3  # a variant this many times slower than another is not run again
_PAUSE = 0.3  # seconds; BLAS threads spin after a call, and would slow whoever runs next


@dataclass(frozen=True)
class Target:
    """The range that a ratio is meant to lie in."""

    at_least: float = 0.0
    at_most: float = math.inf

    def met_by(self, ratio: float) -> bool:
        return self.at_least <= ratio <= self.at_most

    def __str__(self) -> str:
        return f">= {self.at_least:g}" if self.at_least else f"<= {self.at_most:g}"


@dataclass(frozen=True)
class Baseline:
    """Something that qmart is timed against.

    Attributes:
        name: Its name in the table.
        variants: Ways to run it, of which the fastest counts. One may raise ``TimeoutError``.
        target: For the ratio, if there is one.
        rounds: How often to run each variant; fewer for a slow one.
        yardstick: It does another job, so answers are not compared and the ratio is qmart's time
            in units of this one's. Otherwise the ratio is qmart's speed-up.
    """

    name: str
    variants: Sequence[Callable[[], Any]]
    target: Target | None = None
    rounds: int = _ROUNDS
    yardstick: bool = False


@dataclass(frozen=True)
class Row:
    """One line of the closing table."""

    case: str
    measure: str
    ours: str
    theirs: str
    ratio: float
    target: Target | None

    def cells(self) -> tuple[str, ...]:
        verdict = ("", "")
        if self.target is not None:
            verdict = (str(self.target), "met" if self.target.met_by(self.ratio) else "MISSED")
        ratio = f"{self.ratio:.0f}" if self.ratio >= 100 else f"{self.ratio:.3g}"
        return (self.case, self.measure, self.ours, self.theirs, ratio, *verdict)


@dataclass
class Race:
    """Runs contestants in alternation, so that a busy spell on the machine slows them all.

    Attributes:
        benchmark: pytest-benchmark's fixture, which times qmart. If it is disabled, everything
            runs once and only the answers are checked.
        rows: Where the ratios go.
    """

    benchmark: Any
    rows: list[Row]

    def __call__(
        self, case: str, ours: Callable[[], Any], *baselines: Baseline, rtol: float = _RTOL
    ) -> None:
        """Record the best time of ``ours`` against that of each baseline."""
        times = [[math.inf] * len(baseline.variants) for baseline in baselines]
        answers = []
        rounds = iter(range(_ROUNDS))

        def run_baselines() -> None:
            done = next(rounds)
            for baseline, best in zip(baselines, times, strict=True):
                for i, variant in enumerate(baseline.variants):
                    if done >= baseline.rounds or (done and best[i] > _OUTCLASSED * min(best)):
                        continue
                    self._pause()
                    start = time.perf_counter()
                    try:
                        answer = variant()
                    except TimeoutError:
                        continue
                    best[i] = min(best[i], time.perf_counter() - start)
                    if not baseline.yardstick:
                        answers.append((baseline.name, answer))
                assert min(best) < math.inf, f"{baseline.name} never finished"
            self._pause()

        expected = self.benchmark.pedantic(ours, setup=run_baselines, rounds=_ROUNDS)
        for name, answer in answers:
            check_agreement(name, answer, expected, rtol)
        if self.benchmark.enabled:
            for baseline, best in zip(baselines, times, strict=True):
                self._record(case, baseline, self.benchmark.stats.stats.min, min(best))

    def _pause(self) -> None:
        if self.benchmark.enabled:
            time.sleep(_PAUSE)

    def _record(self, case: str, baseline: Baseline, ours: float, theirs: float) -> None:
        if baseline.yardstick:
            measure, ratio = f"time / {baseline.name}", ours / theirs
        else:
            measure, ratio = f"speed-up on {baseline.name}", theirs / ours
        self.benchmark.extra_info[measure] = ratio
        self.rows.append(
            Row(case, measure, _duration(ours), _duration(theirs), ratio, baseline.target)
        )


def check_agreement(name: str, theirs: Any, ours: Any, rtol: float = _RTOL) -> None:
    """Fail unless the answers agree, relative to their largest number, since a bound may be 0."""
    atol = rtol * np.abs(theirs).max()
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=atol, err_msg=f"{name} disagrees")


def table(rows: Sequence[Row]) -> list[str]:
    """The lines of a table with each ratio beside its target."""
    lines = [("case", "measure", "qmart", "baseline", "ratio", "target", "")]
    cells = [*lines, *(row.cells() for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(
            f"{cell:{align}{width}}"
            for cell, align, width in zip(line, "<<>>>><", widths, strict=True)
        ).rstrip()
        for line in cells
    ]


def _duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.1f} ms"
