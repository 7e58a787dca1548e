"""Writing a file whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file to write, which takes the place of ``path`` only if the block ends without an error.

    A reader sees the old content or the new, never a part. The file is opened on entry, so a path
    that cannot be written fails before any work in the block. A symbolic link is followed, and a
    file that is replaced keeps its permissions. A pipe or a device is written to directly.

    Raises:
        OSError: With ``path`` as its ``filename``, never the draft's name.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     with replacing(path := Path(folder, "price.txt")) as file:
        ...         _ = file.write(b"3.83")
        ...     path.read_text()
        '3.83'
    """
    given = Path(path)
    if given.exists() and not given.is_file():  # renaming would remove it; a folder fails to open
        with given.open("wb") as file:
            yield file
        return
    target = Path(os.path.realpath(given))
    # Beside the target, since a rename is atomic only within one file system.
    draft = target.with_name(f".qmart-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            with suppress(FileNotFoundError):
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        if error.errno is None or error.filename not in (None, str(draft)):
            raise
        raise OSError(error.errno, error.strerror, str(given)) from error
    finally:
        with suppress(OSError):
            draft.unlink()
