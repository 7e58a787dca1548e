"""A cached property that takes no lock."""

import sys
from typing import TYPE_CHECKING

__all__ = ["cached_property"]

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property
else:
    import functools

    class cached_property(functools.cached_property):  # noqa: N801
        """Python 3.11's holds one lock for all instances while it computes.

        Unrelated calls then wait for each other, and a child forked meanwhile waits for ever.
        """

        def __get__(self, instance, owner=None):  # noqa: ANN001, ANN204
            if instance is None:
                return self
            return vars(instance).setdefault(self.attrname, self.func(instance))
