"""``--within``: a restriction, written much as it is in Python."""

from __future__ import annotations

import re

from qmart.restricted._restrictions import DensityBand, LognormalMixture, Restriction, Slope

_KINDS = {
    "lognormalmixture": LognormalMixture,
    "lognormal": LognormalMixture,
    "": LognormalMixture,
    "slope": Slope,
    "densityband": DensityBand,
}
_WRITTEN = re.compile(r"(?i)\s*(?:qmart\.)?([a-z][a-z_ -]*?)?\s*(?:\((.*)\)|[:= ]?([\d.].*))\s*")


def restriction(text: str) -> Restriction:
    """Such as ``LognormalMixture(0.02)``, which may be shortened to ``lognormal:0.02``."""
    try:
        if not (match := _WRITTEN.fullmatch(text)):
            raise KeyError
        kind = _KINDS[re.sub("[_ -]", "", (match[1] or "").lower())]
        parts = [part.rpartition("=") for part in (match[2] or match[3] or "").split(",")]
        values = [float(value) for name, _, value in parts if not name]
        named = {name.strip(): float(value) for name, _, value in parts if name}
    except (KeyError, ValueError):
        pass
    else:
        try:
            return kind(*values, **named)  # type: ignore[no-any-return]
        except TypeError:
            pass
    raise ValueError(
        f'--within is {text!r}; write "LognormalMixture(SIGMA)" for a chain, or for a payoff '
        'matrix with probabilities "Slope(ETA)" or "DensityBand(LOW, HIGH)"'
    )
