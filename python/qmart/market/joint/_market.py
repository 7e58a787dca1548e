"""A market of the options on several underlyings, with one expiry."""

from __future__ import annotations

from qmart.core._results import Bound
from qmart.expression._expression import is_function
from qmart.market.joint import _caveats as caveats
from qmart.market.joint._grid import JointGrid


class JointMarket(JointGrid):
    """The assets of several option chains, whose scenarios are the underlyings' joint prices.

    Make one with `qmart.joint_market`, which also checks that the chains belong together.
    """

    def _warnings(self, claim: object, bound: Bound) -> tuple[str, ...]:
        return caveats.about(self, claim, bound) if is_function(claim) else ()
