"""What to say when an optional dependency is missing.

The command names the extra's own packages and never qmart, which the package index may not have, or
may have from someone else. So it works however qmart was installed.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needs(extra: str, purpose: str, error: type[Exception] = ModuleNotFoundError) -> Iterator[None]:
    """Turn a failed import in the block into an ``error`` that says how to install ``extra``."""
    try:
        yield
    except ImportError as cause:
        refusal = error(install_hint(extra, purpose, str(cause)))
        if isinstance(refusal, ImportError):
            refusal.name = cause.name
        raise refusal from cause


def install_hint(extra: str, purpose: str, problem: str) -> str:
    """A sentence that ends with the shell command, so that it can be copied to the line's end."""
    need = f"{purpose} needs qmart's {extra} extra ({problem})"
    if requirements := _requirements(extra):
        return f"{need}; install it with: {_install_command(requirements)}"
    # A module's name is no guide to its package's, and a guess could fetch a stranger's.
    return f"{need}; install the packages that qmart's pyproject.toml lists for it"


def _requirements(extra: str) -> list[str]:
    """As pyproject.toml listed them when qmart was installed. Empty if it never was."""
    from importlib import metadata

    try:
        lines = metadata.requires("qmart") or []
    except metadata.PackageNotFoundError:
        return []
    pattern = rf"""(.+?) *; *extra *== *["']{extra}["']"""
    return [found[1] for line in lines if (found := re.fullmatch(pattern, line))]


def _install_command(requirements: list[str]) -> str:
    """For the running interpreter, whose environment may not be active and may have no pip."""
    import shlex
    import shutil
    from importlib.util import find_spec

    python, packages = shlex.quote(sys.executable), shlex.join(requirements)
    with_pip = f"{python} -m pip install {packages}"
    if find_spec("pip"):
        return with_pip
    if uv := shutil.which("uv"):
        return f"{shlex.quote(uv)} pip install --python {python} {packages}"
    return f"{python} -m ensurepip && {with_pip}"
