"""Reading a chain, against a tenth of it and against a bare parse of its cells."""

import csv
import io
from functools import partial

import qmart
from benchmarks.harness import Baseline, Target

_TITLE_LINES = 3


def test_reading(race, small, shared_data):
    lines = (shared_data / "cboe_mid_spx_2020-03-22.dat").read_text().splitlines(keepends=True)
    titles, rows = lines[:_TITLE_LINES], lines[_TITLE_LINES : 100 if small else None]
    copies = [row.replace("SPX", f"{root}PX") for root in "ABCDEFGHIJ" for row in rows]
    tenth, whole = "".join(titles + rows), "".join(titles + copies)

    def read(text):
        return qmart.read_chain(io.StringIO(text)).counts.used

    used = race(
        "reading 190,000 quotes",
        partial(read, whole),
        Baseline("19,000", [partial(read, tenth)], Target(at_most=12), yardstick=True),
        Baseline(
            "csv.reader", [lambda: list(csv.reader(io.StringIO(whole)))], None, yardstick=True
        ),
    )
    assert used == 20 * len(rows)
