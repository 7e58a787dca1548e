"""From the bytes of a text file to its text."""

from __future__ import annotations

import codecs
import re
from collections.abc import Collection
from contextlib import suppress

from qmart.io.tables._headings import is_known
from qmart.io.tables._rows import shown
from qmart.io.tables._vocabulary import heading_key

_SAMPLE_BYTES = 2**16
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WIDE = ["utf_16_le", "utf_16_be", "utf_32_le", "utf_32_be"]
_COMMON = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "big5", "mac_roman"]
# These are taken only if they make known words. UTF-8 is here for a file with a stray byte.
_RARE = ["utf-8", "euc_jp", "koi8_r", "cp866", "cp850", "cp1253", "cp1254"]


def decode(data: bytes, encoding: str | None, names: Collection[str]) -> tuple[str, str | None]:
    """The text, and its encoding if that is a mere guess. ``names`` are expected in the text."""
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    guess = None
    if encoding is None:
        if b"\0" not in data:
            with suppress(UnicodeError):
                return data.decode(), None
        start = data[:_SAMPLE_BYTES]
        if 5 * start.count(0) > len(start):
            encoding = max(_WIDE, key=lambda name: _ascii_bytes(start, name))
        elif not (encoding := _by_known_words(sample := _sample(data), names)):
            encoding = guess = _by_statistics(sample)
    try:
        # Numbers are ASCII in every code page, so a wrong guess spoils only names, or cells that
        # are then refused.
        return data.decode(encoding, errors="replace"), guess
    except (LookupError, UnicodeError):
        raise ValueError(f"{shown(encoding)} is not a text encoding, such as cp1252") from None


def _ascii_bytes(sample: bytes, encoding: str) -> int:
    text = sample.decode(encoding, "ignore").replace("\0", "")
    return len(text.encode("ascii", "ignore")) * len(" ".encode(encoding))


def _sample(data: bytes) -> bytes:
    """Whole lines from the first that is not ASCII: a character cut in two fits no encoding."""
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start()) + 1 if first else 0
    sample = data[start : start + _SAMPLE_BYTES]
    end = max(sample.rfind(b"\n"), sample.rfind(b"\r"))
    return sample[:end] if end > 0 and len(sample) == _SAMPLE_BYTES else sample


def _by_known_words(sample: bytes, names: Collection[str]) -> str | None:
    keys = set(map(heading_key, names))

    def letters_known(encoding: str) -> int:
        cells = set(re.split('[,;\t|"\r\n]', sample.decode(encoding, "replace")))
        # With its accents folded away or its signs dropped, a garbled word could pass as well.
        words = (cell for cell in cells if re.fullmatch(r"[\w\s!-~]+", cell) and not cell.isascii())
        known = (word for word in words if is_known(word) or heading_key(word) in keys)
        return sum(len(word.encode(encoding, "ignore")) for word in known)

    scores = {encoding: letters_known(encoding) for encoding in _COMMON + _RARE}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] else None


def _by_statistics(sample: bytes) -> str:
    from charset_normalizer import from_bytes  # most files are UTF-8, and do without it

    # Too few letters to judge by, standing alone, are most likely Western.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_COMMON).best()
    return "cp1252" if best is None else best.encoding
