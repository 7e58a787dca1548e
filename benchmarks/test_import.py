"""What qmart adds to the start of a program that has already imported NumPy."""

import subprocess
import sys

from benchmarks.harness import Row, Target

_ALLOWED = 0.05  # seconds
_SCRIPT = """
from time import perf_counter as clock
marks = [clock()]
import numpy
marks.append(clock())
import qmart
marks.append(clock())
market = qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 100])
assert qmart.price_bounds(market, "max(S - 100, 0)").upper.price == 10
marks.append(clock())
print(*numpy.diff(marks))
"""


def test_import(benchmark, rows):
    runs = []

    def start():
        runs.append(map(float, subprocess.check_output([sys.executable, "-c", _SCRIPT]).split()))

    benchmark.pedantic(start, rounds=7)
    numpy, imported, first_use = map(min, zip(*runs, strict=True))
    if not benchmark.enabled:
        return
    # A millisecond is too short to repeat well, so only the second ratio is tracked.
    shown = _ms(imported), _ms(_ALLOWED), imported / _ALLOWED
    rows.append(Row("import qmart", "time / 50 ms", *shown, Target(at_most=1), tracked=False))
    shown = _ms(first_use), _ms(numpy), first_use / numpy
    rows.append(Row("first price_bounds", "time / import numpy", *shown, None, speed_up=False))


def _ms(seconds):
    return f"{1000 * seconds:.1f} ms"
