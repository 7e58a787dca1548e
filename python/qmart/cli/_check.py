"""``qmart check``: look for arbitrage in each expiry and root of a file."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from qmart.base._waiting import counting
from qmart.cli._arguments import AsJson, Expiry, File, Root, flags_used
from qmart.cli._chain import EVERY_PRICE
from qmart.cli._inputs import Inputs, implied_by_options, inputs_json, show_repairs, with_inputs
from qmart.cli._json import Json, arbitrage_json, counts_json, counts_of, print_json, series_json
from qmart.cli._matrix import MatrixOptions, check_matrix, with_matrix
from qmart.cli._reading import Reading, with_reading
from qmart.cli._status import ExitStatus
from qmart.cli._terminal import Terminal
from qmart.cli._trades import show_arbitrage
from qmart.core._errors import SolverError
from qmart.core._results import Arbitrage
from qmart.core._settings import Settings
from qmart.io import Chain, QuoteCounts, Series
from qmart.io.chains._liquidity import NoQuotesLeftError
from qmart.market.options._audit import Audit, audit, further_arbitrages
from qmart.market.options._carry import interval_text
from qmart.market.options._market import OptionMarket

_FOR_ONE_EXPIRY = ("--forward", "--dividend", "--years")
# Trades to look for in a series, and to print for each if there are several series.
_MOST_TRADES, _MOST_SHOWN = 20, 3


@dataclass(frozen=True)
class Finding:
    """One series, with the market as it was quoted and as it was repaired; or why it has none."""

    series: Series
    market: OptionMarket | None = None
    audit: Audit = field(default_factory=Audit)
    further: tuple[Arbitrage, ...] = ()
    repaired: OptionMarket | None = None
    emptied: str | None = None

    @property
    def verdict(self) -> str:
        if self.market is None:
            return "no quotes"
        return "none" if self.audit.arbitrage is None else self.audit.arbitrage.kind


@with_reading
@with_matrix
@with_inputs
def check(
    file: File,
    expiry: Expiry = None,
    root: Root = None,
    as_json: AsJson = False,
    *,
    matrix_options: MatrixOptions,
    inputs: Inputs,
    reading: Reading,
) -> ExitStatus:
    """Look for arbitrage in the quotes of each expiry, or of a payoff matrix.

    Each root and expiry is checked by itself, so calendar spreads are not examined. Each gets up to
    20 strong arbitrages that share no quote (3 in the text, if there are several series), or else
    one weak one. The exit status is 3 if there is a strong one, unless --repair is given.

    --bottom must be 0 or less here. --forward, --years and a --dividend other than 0 need one
    expiry.
    """
    as_quoted = replace(inputs, repair=False, repair_how=None) if inputs.how else inputs
    if board := matrix_options.board(file, expiry, root, as_quoted, reading):
        return check_matrix(board, inputs, as_json)
    chain = reading.read(file)
    selected = chain.select(expiry, root)
    _require_fitting_inputs(selected, inputs)
    with counting("checking", selected, len(selected)) as each:
        findings = [examine(series, inputs) for series in each]
    if not any(finding.market for finding in findings):
        raise ValueError(next(finding.emptied for finding in findings if finding.emptied))
    if as_json:
        about = {"file": file, "quotes": counts_json(_counts(chain, findings))}
        series = [_finding_json(finding) for finding in findings]
        print_json("check", about | {"warnings": _warnings(chain, findings), "series": series})
    else:
        _show_findings(file, chain, findings)
    strong = any(each.verdict == "strong" and each.repaired is None for each in findings)
    return ExitStatus.ARBITRAGE if strong else ExitStatus.DONE


def _require_fitting_inputs(selected: Sequence[Series], inputs: Inputs) -> None:
    if inputs.top is not None:
        raise ValueError("--top does not apply to check, whose trades hold wherever S ends")
    if inputs.numbers.get("bottom", 0) > 0:
        raise ValueError("--bottom above 0 does not apply to check, whose trades hold down to 0")
    if len({series.term for series in selected if series.counts.used}) > 1:
        for flag in flags_used(inputs):
            if flag in _FOR_ONE_EXPIRY and not (
                flag == "--dividend" and inputs.numbers["dividend"] == 0
            ):
                raise ValueError(f"{flag} belongs to one expiry; choose that with --expiry")


def examine(series: Series, inputs: Inputs) -> Finding:
    if not series.counts.used:
        return Finding(series)
    try:
        market, settings = inputs.quoted(series), Settings()
    except NoQuotesLeftError as error:
        return Finding(series, emptied=str(error))
    try:
        found = audit(market, settings)
        if found.arbitrage is None or found.arbitrage.kind == "weak":
            return Finding(series, market, found)
        others = further_arbitrages(market, found.arbitrage, settings)
        further = tuple(islice(others, _MOST_TRADES - 1))
        repaired = inputs.repaired(market) if inputs.how else None
    except SolverError as error:
        raise SolverError(f"{series}: {error}") from error
    if repaired is not None and found.implied is None:
        found = replace(found, implied=implied_by_options(repaired))
    return Finding(series, market, found, further, repaired)


def _counts(chain: Chain, findings: Sequence[Finding]) -> QuoteCounts:
    pairs = [(each.series.counts, counts_of(each.series, each.market)) for each in findings]
    if not (stale := sum(read.used - kept.used for read, kept in pairs)):
        return chain.counts
    one_sided = chain.counts.one_sided - sum(
        read.one_sided - kept.one_sided for read, kept in pairs
    )
    return QuoteCounts(
        chain.counts.used - stale, one_sided, chain.counts.skipped | {"stale": stale}
    )


def _warnings(chain: Chain, findings: Sequence[Finding]) -> list[str]:
    notes = [(x.series, x.market.notes if x.market else x.series.warnings) for x in findings]
    quoted = [each.market.notes for each in findings if each.market]
    # What the inputs add to every market is said once, as what holds for the whole file is.
    added = (text for text in quoted[0] if all(text not in x.series.warnings for x in findings))
    shared = [t for t in (*chain.warnings, *added) if all(t in texts for texts in quoted)]
    own = (
        f"{series}: {text}"
        for series, texts in notes
        for text in texts
        if text not in (*shared, *chain.warnings)
    )
    return [*shared, *own, *(each.emptied for each in findings if each.emptied)]


def _finding_json(finding: Finding) -> Json:
    market, found = finding.market, finding.audit
    trade, further = None, []
    if market is not None and found.arbitrage is not None:
        trade = arbitrage_json(found.arbitrage, found.cause)
        further = [arbitrage_json(each) for each in finding.further]
    inputs = inputs_json(finding.repaired or market, found.implied)
    trades = {"arbitrage": trade, "further_arbitrages": further}
    return series_json(finding.series, market) | inputs | trades


def _show_findings(file: str, chain: Chain, findings: list[Finding]) -> None:
    terminal = Terminal()
    terminal.field("File", file)
    terminal.field("Quotes", str(_counts(chain, findings)))
    styles = {each.market.exercise.title() for each in findings if each.market}
    terminal.field("Assumes", f"{min(styles)} exercise")
    for warning in _warnings(chain, findings):
        terminal.warn(warning)
    terminal.line()
    terminal.table(
        {
            "series": "left",
            "used": "right",
            "skipped": "right",
            "implied discount": "left",
            "implied forward": "left",
            "arbitrage": "left",
        },
        map(_row, findings),
    )
    # The strong ones come last, where a terminal leaves them in sight.
    for finding in sorted(findings, key=lambda each: each.verdict == "strong"):
        _show_trades(terminal, finding, _MOST_TRADES if len(findings) == 1 else _MOST_SHOWN)

    verdicts = Counter(finding.verdict for finding in findings)
    checked = len(findings) - verdicts["no quotes"]
    found = " and ".join(
        f"a {kind} arbitrage in {verdicts[kind]}" for kind in ("strong", "weak") if verdicts[kind]
    )
    terminal.line()
    terminal.line(f"Checked {checked} series: {found or 'no arbitrage'}.", "bold")
    if verdicts["weak"]:
        terminal.line("A weak one does not stop pricing.")
    if verdicts["strong"] and not any(finding.repaired for finding in findings):
        terminal.line("--repair lists the least widening of quotes that removes a strong one.")


def _show_trades(terminal: Terminal, finding: Finding, most: int) -> None:
    if finding.market is None or finding.audit.arbitrage is None:
        return
    trades = [finding.audit.arbitrage, *finding.further]
    for trade in trades[:most]:
        show_arbitrage(terminal, str(finding.series), EVERY_PRICE, trade)
    if len(trades) > most:
        terminal.line(f"{len(trades) - most} more in {finding.series}: add --expiry, or --json.")
    if len(trades) == _MOST_TRADES:
        terminal.line(f"The search stopped at {_MOST_TRADES} trades; there may be more.")
    if finding.audit.cause:
        terminal.field("Cause", finding.audit.cause, "yellow")
    if finding.repaired is not None:
        show_repairs(terminal, finding.repaired.repairs)


def _row(finding: Finding) -> tuple[str, ...]:
    series, counts, implied = (
        finding.series,
        counts_of(finding.series, finding.market),
        finding.audit.implied,
    )
    return (
        f"{series.term} {series.root or ''}",
        f"{counts.used:,}",
        f"{counts.read - counts.used:,}",
        "" if implied is None else interval_text(implied.discount, 6),
        "" if implied is None else interval_text(implied.forward, 6),
        finding.verdict + ("" if finding.repaired is None else ", repaired"),
    )
