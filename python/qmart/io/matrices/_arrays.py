"""The arguments of `Market` from NumPy's files, which are never unpickled."""

from __future__ import annotations

import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from qmart.base._machine import in_bytes, require_memory
from qmart.io.tables._rows import listed, shown

MAPPED_FROM = 2**28
MAX_UNPACKED = 2**32

ARGUMENTS = ("payoffs", "prices", "bid", "ask", "names", "probabilities")
_DAMAGE = (
    ValueError,
    EOFError,
    MemoryError,
    OverflowError,
    RuntimeError,  # an encrypted archive, or an unknown compression
    SyntaxError,
    TypeError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


def read_npy(path: Path) -> dict[str, Any]:
    # Mapping reads only the header, and checks the size that it states against the file's.
    with _intact("npy"):
        payoffs = np.lib.format.open_memmap(path, mode="r")
    return {"payoffs": payoffs if payoffs.nbytes > MAPPED_FROM else np.array(payoffs)}


def read_npz(path: Path) -> dict[str, Any]:
    with _intact("npz"):
        archive = zipfile.ZipFile(path)
    with archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_UNPACKED:
            raise ValueError(
                f"it unpacks to {in_bytes(size)}, past the limit of {MAX_UNPACKED // 2**30} GiB; "
                "save the payoffs as .npy, which is read a part at a time"
            )
        require_memory(size, "unpacking it")
        arrays = {}
        for name in archive.namelist():
            with _intact("npz"), archive.open(name) as member:
                arrays[name.removesuffix(".npy")] = np.lib.format.read_array(
                    member, allow_pickle=False
                )
    if "payoffs" not in arrays:
        raise ValueError(
            f"it has no array named 'payoffs', only {listed(map(shown, arrays), 12) or 'nothing'}; "
            "save it as numpy.savez(file, payoffs=..., prices=..., names=...)"
        )
    fields: dict[str, Any] = {key: arrays.pop(key) for key in ARGUMENTS if key in arrays}
    if "names" in fields:
        if fields["names"].ndim != 1:
            raise ValueError(f"names has shape {fields['names'].shape}, but must be a list")
        names = fields["names"].tolist()
        fields["names"] = [n.decode(errors="replace") if isinstance(n, bytes) else n for n in names]
    for name, values in arrays.items():
        if values.shape != fields["payoffs"].shape[1:]:
            raise ValueError(
                f"the array {shown(name)} is none of {', '.join(ARGUMENTS)}, nor an underlying "
                "with a value for each scenario"
            )
    return fields | {"underlyings": arrays}


@contextmanager
def _intact(kind: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        if "object" in str(error).lower() and isinstance(error, ValueError):
            raise ValueError(
                "it holds Python objects, which are never loaded since that could run code; save "
                "numbers as floats and names as str"
            ) from None
        raise ValueError(f"it is not an intact .{kind} file: {shown(str(error))}") from None
