"""Whether a run's ratios are worse than the saved ones."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from benchmarks.harness import aligned, rounded
from benchmarks.ratios import Ratio, Ratios

TOLERANCE = 1.3  # a ratio may be this many times worse than the saved one

Verdict = Literal["ok", "better", "REGRESSED", "NOT SAVED", "NOT MEASURED"]


@dataclass(frozen=True)
class Finding:
    """One ratio of one benchmark: as it was saved, and each measurement of it now."""

    benchmark: str
    ratio: Ratio
    saved: float | None
    measured: tuple[float, ...]

    @property
    def worsening(self) -> float | None:
        """How many times worse than the saved ratio the best measurement is."""
        if self.saved is None or not self.measured:
            return None
        if self.ratio.better == "higher":
            return _over(self.saved, max(self.measured))
        return _over(min(self.measured), self.saved)

    def verdict(self, tolerance: float) -> Verdict:
        if self.worsening is None:
            return "NOT SAVED" if self.saved is None else "NOT MEASURED"
        if self.worsening > tolerance:
            return "REGRESSED"
        return "better" if self.worsening < 1 / tolerance else "ok"

    def with_measurement(self, ratios: Ratios) -> Finding:
        again = (new.ratio for new in ratios.get(self.benchmark, ()) if new.key == self.ratio.key)
        return replace(self, measured=(*self.measured, *again))


def compare(saved: Ratios, new: Ratios) -> Iterator[Finding]:
    """A finding for each ratio, saved or new, of the benchmarks that ran."""
    for benchmark, ratios in new.items():
        before = {ratio.key: ratio for ratio in saved.get(benchmark, ())}
        for ratio in ratios:
            old = before.pop(ratio.key, None)
            yield Finding(benchmark, ratio, None if old is None else old.ratio, (ratio.ratio,))
        for lost in before.values():
            yield Finding(benchmark, lost, lost.ratio, ())


def table(findings: Sequence[Finding], tolerance: float) -> list[str]:
    """The lines of a table with each ratio beside the saved one."""
    cells = [
        (
            finding.ratio.case,
            finding.ratio.measure,
            "" if finding.saved is None else rounded(finding.saved),
            ", ".join(map(rounded, finding.measured)),
            _change(finding.worsening),
            finding.verdict(tolerance),
        )
        for finding in findings
    ]
    return aligned([("case", "measure", "saved", "now", "change", ""), *cells], "<<>><<")


def _change(worsening: float | None) -> str:
    if worsening is None:
        return ""
    return f"{worsening:.2f}x worse" if worsening > 1 else f"{_over(1, worsening):.2f}x better"


def _over(top: float, bottom: float) -> float:
    """The quotient, where either may be zero, as extra memory can."""
    if bottom == 0:
        return math.inf if top else 1.0
    return top / bottom
