"""``qmart check``: look for arbitrage in each expiry and root of a file."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from qmart.cli._arguments import AsJson, Expiry, File, Root
from qmart.cli._json import Json, arbitrage_json, counts_json, print_json, series_json
from qmart.cli._reading import Reading, with_reading
from qmart.cli._status import ExitStatus
from qmart.cli._terminal import Terminal, number
from qmart.cli._trades import show_arbitrage
from qmart.io import QuoteCounts, Series
from qmart.market.errors import SolverError
from qmart.market.options import OptionMarket
from qmart.market.results import Arbitrage
from qmart.pricing import find_arbitrage


@dataclass(frozen=True)
class _Finding:
    series: Series
    market: OptionMarket | None = None
    arbitrage: Arbitrage | None = None

    @property
    def verdict(self) -> str:
        if self.market is None:
            return "no quotes"
        return "none" if self.arbitrage is None else self.arbitrage.kind


@with_reading
def check(
    file: File,
    expiry: Expiry = None,
    root: Root = None,
    as_json: AsJson = False,
    *,
    reading: Reading,
) -> ExitStatus:
    """Look for arbitrage in the quotes of each expiry."""
    chain = reading.read(file)
    findings = [_examine(series) for series in chain.select(expiry, root)]
    if as_json:
        series = [_finding_json(finding) for finding in findings]
        print_json("check", {"file": file, "quotes": counts_json(chain.counts), "series": series})
    else:
        _show_findings(file, chain.counts, findings)
    strong = any(finding.verdict == "strong" for finding in findings)
    return ExitStatus.ARBITRAGE if strong else ExitStatus.DONE


def _examine(series: Series) -> _Finding:
    if not series.counts.used:
        return _Finding(series)
    market = series.market()
    try:
        return _Finding(series, market, find_arbitrage(market))
    except SolverError as error:
        raise SolverError(f"{series}: {error}") from error


def _finding_json(finding: _Finding) -> Json:
    market, arbitrage = finding.market, finding.arbitrage
    trade = None if market is None or arbitrage is None else arbitrage_json(market, arbitrage)
    return series_json(finding.series, market) | {"arbitrage": trade}


def _show_findings(file: str, counts: QuoteCounts, findings: list[_Finding]) -> None:
    terminal = Terminal()
    terminal.field("File", file)
    terminal.field("Quotes", str(counts))
    terminal.field("Assumes", "S from 0 to the top shown at expiry; European exercise")
    terminal.line()
    terminal.table(
        {
            "series": "left",
            "used": "right",
            "skipped": "right",
            "top": "right",
            "arbitrage": "left",
        },
        map(_row, findings),
    )
    # A weak arbitrage leaves prices defined and is common, so its trade is shown on request.
    alone = len(findings) == 1
    for finding in findings:
        market, arbitrage = finding.market, finding.arbitrage
        if market is not None and arbitrage is not None and (alone or arbitrage.kind == "strong"):
            show_arbitrage(terminal, finding.series, market, arbitrage)

    verdicts = Counter(finding.verdict for finding in findings)
    checked = len(findings) - verdicts["no quotes"]
    found = " and ".join(
        f"a {kind} arbitrage in {verdicts[kind]}" for kind in ("strong", "weak") if verdicts[kind]
    )
    terminal.line()
    terminal.line(f"Checked {checked} series: {found or 'no arbitrage'}.", "bold")
    if verdicts["weak"] and not alone:
        terminal.line("A weak one does not stop pricing. Add --expiry and --root to see its trade.")


def _row(finding: _Finding) -> tuple[str, ...]:
    series, counts = finding.series, finding.series.counts
    return (
        f"{series.term} {series.root or ''}",
        f"{counts.used:,}",
        f"{counts.read - counts.used:,}",
        "" if finding.market is None else number(finding.market.support[1]),
        finding.verdict,
    )
