"""Time qmart and its baselines in turn, check that they agree, and keep the ratios."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

_ROUNDS = 7
_RTOL = 1e-7
# A variant gets as many runs as qmart, unless it is over this many times slower and has also had
# this many seconds in all: a brief first run may be slow only for being the first.
_OUTCLASSED, _HEARING = 10, 1.0
_PAUSE = 0.3  # seconds; BLAS threads spin after a call, and would slow whoever runs next
# After the pause the caches are cold, which costs any code a millisecond or two. So whatever takes
# fewer seconds than this, qmart or a baseline, first runs once untimed.
_BRIEF = 0.05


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
        yardstick: It does another job, so answers are not compared and the ratio is qmart's time
            in units of this one's. Otherwise the ratio is qmart's speed-up.
    """

    name: str
    variants: Sequence[Callable[[], Any]]
    target: Target | None = None
    yardstick: bool = field(default=False, kw_only=True)


@dataclass(frozen=True)
class Row:
    """One line of the closing table.

    Attributes:
        case: What was run. With ``measure`` it names the ratio in a saved run, so it holds nothing
            that varies from run to run.
        measure: What the ratio is.
        ours: qmart's figure, with its unit.
        theirs: The baseline's.
        ratio: One over the other.
        target: For the ratio, if there is one.
        speed_up: Whether a higher ratio is better, where no target says so.
        detail: Shown after the case, and free to vary.
        tracked: Whether the ratio is repeatable enough to be saved and checked.
    """

    case: str
    measure: str
    ours: str
    theirs: str
    ratio: float
    target: Target | None
    speed_up: bool | None = None
    detail: str = ""
    tracked: bool = True

    def __post_init__(self) -> None:
        if self.tracked and self.target is None and self.speed_up is None:
            raise ValueError(f"{self.measure}: give a target, or say whether it is a speed_up")

    @property
    def higher_is_better(self) -> bool:
        return bool(self.speed_up if self.target is None else self.target.at_least)

    def cells(self) -> tuple[str, ...]:
        verdict = ("", "")
        if self.target is not None:
            verdict = (str(self.target), "met" if self.target.met_by(self.ratio) else "MISSED")
        case = f"{self.case}: {self.detail}" if self.detail else self.case
        return (case, self.measure, self.ours, self.theirs, rounded(self.ratio), *verdict)


@dataclass
class _Record:
    """A variant's best time, and the time of all its runs, finished or not."""

    best: float = math.inf
    spent: float = 0.0

    def run(self, variant: Callable[[], Any]) -> Any:
        start = time.perf_counter()
        try:
            answer = variant()
        finally:
            seconds = time.perf_counter() - start
            self.spent += seconds
        self.best = min(self.best, seconds)
        return answer

    def is_outclassed(self, ours: float) -> bool:
        return self.best > _OUTCLASSED * ours and self.spent >= _HEARING


def _best(records: Sequence[_Record]) -> float:
    return min(record.best for record in records)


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
        self,
        case: str,
        ours: Callable[[], Any],
        *baselines: Baseline,
        rtol: float = _RTOL,
        rounds: int = _ROUNDS,
        detail: str = "",
    ) -> Any:
        """Record the best time of ``ours`` against that of each baseline, and return its answer."""
        records = [[_Record() for _ in baseline.variants] for baseline in baselines]
        answers = []

        def run_baselines() -> None:
            ours_so_far = self.benchmark.stats.stats.data if self.benchmark.enabled else ()
            to_beat = min(ours_so_far, default=math.inf)
            for baseline, own in zip(baselines, records, strict=True):
                for variant, record in zip(baseline.variants, own, strict=True):
                    if record.is_outclassed(to_beat):
                        continue
                    self._pause()
                    with suppress(TimeoutError):
                        if record.best < _BRIEF:
                            variant()
                        answer = record.run(variant)
                        if not baseline.yardstick:
                            answers.append((baseline.name, answer))
                assert _best(own) < math.inf, f"{baseline.name} never finished"
            self._pause()
            if to_beat < _BRIEF:
                ours()

        expected = self.benchmark.pedantic(ours, setup=run_baselines, rounds=rounds)
        for name, answer in answers:
            check_agreement(name, answer, expected, rtol)
        if self.benchmark.enabled:
            for baseline, own in zip(baselines, records, strict=True):
                self._record(case, detail, baseline, self.benchmark.stats.stats.min, _best(own))
        return expected

    def _pause(self) -> None:
        if self.benchmark.enabled:
            time.sleep(_PAUSE)

    def _record(
        self, case: str, detail: str, baseline: Baseline, ours: float, theirs: float
    ) -> None:
        if baseline.yardstick:
            measure, ratio = f"time / {baseline.name}", ours / theirs
        else:
            measure, ratio = f"speed-up on {baseline.name}", theirs / ours
        self.benchmark.extra_info[measure] = ratio
        shown, speed_up = (_duration(ours), _duration(theirs)), not baseline.yardstick
        self.rows.append(Row(case, measure, *shown, ratio, baseline.target, speed_up, detail))


def check_agreement(name: str, theirs: Any, ours: Any, rtol: float = _RTOL) -> None:
    """Fail unless the answers agree, relative to their largest number, since a bound may be 0."""
    atol = rtol * np.abs(theirs).max()
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=atol, err_msg=f"{name} disagrees")


def table(rows: Sequence[Row]) -> list[str]:
    """The lines of a table with each ratio beside its target."""
    heading = ("case", "measure", "qmart", "baseline", "ratio", "target", "")
    return aligned([heading, *(row.cells() for row in rows)], "<<>>>><")


def aligned(cells: Sequence[Sequence[str]], alignments: str) -> list[str]:
    """A line for each row of cells, with each column to the left (``<``) or the right (``>``)."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(
            f"{cell:{align}{width}}"
            for cell, align, width in zip(line, alignments, widths, strict=True)
        ).rstrip()
        for line in cells
    ]


def rounded(ratio: float) -> str:
    return f"{ratio:.0f}" if ratio >= 100 else f"{ratio:.3g}"


def _duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.1f} ms"
