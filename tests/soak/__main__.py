"""Put seeded awkward markets against HiGHS. Fails on a wrong answer, a crash or a hang."""

import argparse
import sys
from collections import Counter

from tests.soak.trials import describe, run_trial
from tests.soak.watchdog import FAULTS, watched


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soak", description=__doc__)
    parser.add_argument("--markets", type=int, default=10_000, help="how many seeds to try")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--patience", type=float, default=60, help="seconds that make a hang")
    parser.add_argument("--replay", type=int, metavar="SEED", help="one seed, with its traceback")
    options = parser.parse_args()
    if options.replay is not None:
        _say(f"seed {options.replay}, {describe(options.replay)}: {run_trial(options.replay)}")
        return 0

    counts = Counter()
    seeds = range(options.first, options.first + options.markets)
    for seed, verdict, detail in watched(run_trial, seeds, options.patience):
        counts[verdict] += 1
        if detail or verdict in FAULTS:
            _say(f"seed {seed}, {describe(seed)}: {verdict}: {detail[:200]}")
        if counts.total() % 1000 == 0:
            _say(f"{counts.total()} of {len(seeds)}")
    for verdict, count in counts.most_common():
        _say(f"{count:7}  {verdict}")
    return int(any(counts[fault] for fault in FAULTS))


def _say(line):
    print(line, flush=True)  # noqa: T201


if __name__ == "__main__":
    sys.exit(main())
