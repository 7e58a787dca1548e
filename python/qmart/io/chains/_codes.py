"""What an option's code says of its contract, where its form is not known: NIFTY27MAR22000CE."""

from __future__ import annotations

import re
from collections.abc import Sequence

from qmart.io.tables._vocabulary import IS_CALL

_LETTERS = re.compile(r"[A-Za-z]{2,}")
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_TYPE = re.compile(r"(?<![A-Z])(?:CALL|PUT|CE|PE|C|P)(?![A-Z])")
_SAMPLE = 24
# A letter for the type, or for both type and month.
_TYPE_LETTERS = (("C", "P"), ("ABCDEFGHIJKL", "MNOPQRSTUVWX"))


def hold_strikes(codes: Sequence[str], strikes: Sequence[float]) -> bool:
    """Whether most of these texts spell their option's strike among other things."""
    step = len(codes) // _SAMPLE + 1
    pairs = list(zip(codes[::step], strikes[::step], strict=True))
    held = sum(bool(re.search(r"[^\W\d]", code) and _strike_at(code, k)) for code, k in pairs)
    return 2 * held > len(pairs)


def stems(codes: Sequence[str], strikes: Sequence[float], is_call: Sequence[bool]) -> list[str]:
    """Each code's underlying, which is its first letters; empty where that cannot be told."""
    if not hold_strikes(codes, strikes):
        return [""] * len(codes)
    return [stem for stem, _, _ in _parts(codes, is_call)]


def code_labels(
    codes: Sequence[str], strikes: Sequence[float], is_call: Sequence[bool]
) -> list[str]:
    """The codes without strike and type, which leaves the same for all options of a contract."""
    labels = []
    for (stem, month, rest), strike in zip(_parts(codes, is_call), strikes, strict=True):
        start, end = _strike_at(rest, strike) or (0, 0)
        others = _TYPE.sub(" ", f"{rest[:start]} {rest[end:]}".upper())
        labels.append(" ".join(re.findall(r"[^\W_]+", f"{stem}{month} {others}")))
    return labels


def _parts(codes: Sequence[str], is_call: Sequence[bool]) -> list[tuple[str, str, str]]:
    """Each code's first letters, the call's letter for its month if it has one, and the rest."""
    found = [match.group() if (match := _LETTERS.match(code)) else "" for code in codes]
    found = ["" if stem.lower() in IS_CALL else stem.upper() for stem in found]
    rests = [code[len(stem) :] for code, stem in zip(codes, found, strict=True)]
    glued = all(rest[:1].isdigit() for rest in rests)
    ends = {(stem[-1:], call) for stem, call in zip(found, is_call, strict=True)}
    for calls, puts in _TYPE_LETTERS:  # as in IDXC90 and IDXP90
        typed = all(end and end in (calls if call else puts) for end, call in ends)
        # Among options of one type, only a letter that all share can be told from a ticker's last.
        if glued and typed and (len(ends) == 1 or len(set(is_call)) == 2):
            months = str.maketrans(puts, calls)
            return [(s[:-1], s[-1].translate(months), r) for s, r in zip(found, rests, strict=True)]
    return [(stem, "", rest) for stem, rest in zip(found, rests, strict=True)]


def _strike_at(code: str, strike: float) -> tuple[int, int] | None:
    """Where the code spells the strike, perhaps in hundredths or at the end of a longer number."""
    spellings = [f"{strike * scale:.12g}" for scale in (1, 10, 100, 1000)]
    numbers = list(_NUMBER.finditer(code))[::-1]
    for number in numbers:
        if f"{float(number.group()):.12g}" in spellings:
            return number.span()
    for number in numbers:
        for spelling in spellings:
            if number.group().endswith(spelling):
                return number.end() - len(spelling), number.end()
    return None
