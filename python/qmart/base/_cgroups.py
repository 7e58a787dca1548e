"""The limits of Linux control groups, as containers, Slurm and systemd set them.

A group is bound by every group above it. ``process`` is its folder in ``/proc``, and ``usual`` is
where the groups are mounted if that does not tell.
"""

from __future__ import annotations

import math
import re
import sys
import time
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path, PurePosixPath

# Version 2 has the first of each. Past memory.high a process is all but stopped.
_CPU_QUOTAS = (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))
_MEMORY_LIMITS = ("memory.max", "memory.high", "memory.limit_in_bytes")
# In version 1 this also tells of the groups that are out of a container's sight.
_INHERITED = re.compile(r"^hierarchical_memory_limit (\d+)$", re.MULTILINE)
_ESCAPE = re.compile(r"\\([0-7]{3})")


@cache
def cpu_quota(process: Path, usual: Path) -> int:
    """The processors' worth of time that the process gets, rounded up."""
    quotas = [sys.maxsize]
    for folder in _folders(process, usual, "cpu"):
        for files in _CPU_QUOTAS:
            match " ".join(_text(folder / name) for name in files).split():
                case [quota, period] if _is_limit(quota) and _is_limit(period):
                    quotas.append(math.ceil(int(quota) / int(period)))
    return min(quotas)


def memory_limit(process: Path, usual: Path) -> int:
    """The bytes that its groups allow. They can be resized, so an answer is kept for a second."""
    return _memory_limit(process, usual, int(time.monotonic()))


@lru_cache(maxsize=1)
def _memory_limit(process: Path, usual: Path, _second: int) -> int:
    limits = [str(sys.maxsize)]
    for folder in _folders(process, usual, "memory"):
        limits += [_text(folder / name).strip() for name in _MEMORY_LIMITS]
        limits += _INHERITED.findall(_text(folder / "memory.stat"))
    return min(map(int, filter(_is_limit, limits)))


def _is_limit(text: str) -> bool:
    return text.isdecimal() and int(text) > 0  # "max" and -1 are none


@cache
def _folders(process: Path, usual: Path, controller: str) -> list[Path]:
    """Those of the process's groups and of all above them, in both versions."""
    groups, folders = {}, []
    for line in _text(process / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        groups.update(dict.fromkeys(controllers.split(","), path))
    # Version 2 has one tree, which is listed with no controller.
    mounts = list(_mounts(process, controller))
    for tree, root, mount in mounts or [("", "/", usual), (controller, "/", usual / controller)]:
        group = PurePosixPath(groups.get(tree, "/"))
        inside = group.is_relative_to(root) and ".." not in group.relative_to(root).parts
        below = group.relative_to(root) if inside else PurePosixPath()
        folders += [mount / part for part in (below, *below.parents)]
    return folders


def _mounts(process: Path, controller: str) -> Iterator[tuple[str, str, Path]]:
    """For each mount that may hold the controller: its tree, the group at its top, and where."""
    for line in _text(process / "mountinfo").splitlines():
        place, _, system = line.partition(" - ")
        kind, options = system.partition(" ")[0], system.rpartition(" ")[2].split(",")
        if kind == "cgroup2" or (kind == "cgroup" and controller in options):
            root, mount = (_ESCAPE.sub(lambda m: chr(int(m[1], 8)), x) for x in place.split()[3:5])
            yield ("" if kind == "cgroup2" else controller), root, Path(mount)


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""
