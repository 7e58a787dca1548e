"""Numba's one lock, which a fork waits for: a child could never take it from a lost thread.

Import this wherever Numba compiles. Hooks run last first, so this one waits before ``logging``
takes its own lock, which the compiler may still need.
"""

import os
from typing import Any

from numba.core.compiler_lock import global_compiler_lock

compiling: Any = global_compiler_lock

if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=compiling.acquire,
        after_in_parent=compiling.release,
        after_in_child=compiling.release,
    )
