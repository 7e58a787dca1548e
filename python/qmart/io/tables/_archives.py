"""Compressed files. The size limit holds for what they unpack to."""

from __future__ import annotations

import io
import re
import zipfile
from importlib import import_module
from pathlib import PurePosixPath

from qmart.io.tables import _rows
from qmart.io.tables._rows import check_size, intact

_ZIP = b"PK\x03\x04"
_COMPRESSIONS = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bz2": re.compile(rb"BZh\d1AY&SY"),
    "lzma": re.compile(rb"\xfd7zXZ\0"),
}


def is_zip(data: bytes) -> bool:
    return data.startswith(_ZIP)


def decompressed(data: bytes) -> bytes:
    """What a gzip, bzip2 or xz file holds; any other data as they are."""
    for module, signature in _COMPRESSIONS.items():
        if signature.match(data):
            with intact(f"{module} archive"), import_module(module).open(io.BytesIO(data)) as file:
                data = file.read(_rows.MAX_BYTES + 1)
            check_size(len(data))
            break
    return data


def member_names(data: bytes) -> list[str]:
    """The files in a zip archive, without those that macOS adds."""
    with intact("workbook or zip archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
    check_size(sum(member.file_size for member in members))  # zipfile gives no more than is stated
    return [
        member.filename
        for member in members
        if not member.is_dir()
        and not member.filename.startswith("__MACOSX/")
        and not PurePosixPath(member.filename).name.startswith(".")
    ]


def members(data: bytes, names: list[str]) -> dict[str, bytes]:
    with intact("zip archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in names}
