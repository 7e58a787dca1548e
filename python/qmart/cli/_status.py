"""The command's exit statuses."""

from enum import IntEnum


class ExitStatus(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    ARBITRAGE = 3
    REGRESSED = 4
    # What a shell reports for a process ended by SIGINT, and by SIGPIPE.
    INTERRUPTED = 130
    BROKEN_PIPE = 141
