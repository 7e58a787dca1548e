"""The JSON that the commands print, and the parts that they share."""

from __future__ import annotations

import json
import math
import sys
from dataclasses import asdict
from typing import Any

import numpy as np

from qmart.core._results import Arbitrage, legs_of
from qmart.core._trades import Leg
from qmart.io import QuoteCounts, Series
from qmart.market.options._market import OptionMarket

Json = dict[str, Any]

# Keys may be added within a version, but never removed or given another meaning.
FORMAT_VERSION = 1


def print_json(command: str, fields: Json) -> None:
    document = {"format": f"qmart.{command}", "version": FORMAT_VERSION, **fields}
    sys.stdout.write(json.dumps(_strict(document), indent=2, allow_nan=False) + "\n")


def counts_json(counts: QuoteCounts) -> Json:
    return {"read": counts.read, **asdict(counts)}


def counts_of(series: Series, market: OptionMarket | None) -> QuoteCounts:
    """With the quotes that are not in its market counted as stale."""
    counts, used = series.counts, 0 if market is None else len(market.strikes)
    if used == counts.used:
        return counts
    sides = np.empty((2, 0)) if market is None else np.array(market.frictions.quoted)[:, :used]
    one_sided = int(np.isinf(sides).any(axis=0).sum())
    return QuoteCounts(used, one_sided, counts.skipped | {"stale": counts.used - used})


def series_json(series: Series, market: OptionMarket | None) -> Json:
    return {
        "expiry": None if series.expiry is None else series.expiry.isoformat(),
        "root": series.root,
        "quotes": counts_json(counts_of(series, market)),
        "support": None if market is None else list(market.support),
        "exercise": None if market is None else market.exercise,
    }


def legs_json(legs: list[Leg]) -> list[Json]:
    return [asdict(leg) for leg in legs]


def arbitrage_json(arbitrage: Arbitrage, cause: str | None = None) -> Json:
    """``cause`` says how the inputs contradict the options, if that is the arbitrage."""
    return {
        "kind": arbitrage.kind,
        "profit": arbitrage.profit,
        "capped": arbitrage.capped,
        "portfolio": legs_json(legs_of(arbitrage)),
        "assumes": arbitrage.assumes,
        "cause": "inputs" if cause else "quotes",
        "warnings": [cause] if cause else [],
    }


def _strict(value: Any) -> Any:
    """``value`` with null for each infinity, which JSON cannot spell."""
    if hasattr(value, "tolist"):  # a NumPy number or array
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None  # adding zero turns -0.0 into 0.0
    return value
