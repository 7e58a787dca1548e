"""The odd polynomial that stands in for 1/x, and the phase factors that apply it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qmart.base._arrays import Floats, read_only
from qmart.base._caching import cached_property
from qmart.base._extras import needs
from qmart.core._errors import SolverError

MOST_DEGREE = 20_001
# Phase factors are harder to find the nearer the polynomial comes to 1.
_PEAK = 0.9
_PEAK_SAMPLES = 512
# Kappa is rounded up to one of this many steps per doubling, so that similar matrices share phases.
_KAPPA_STEPS = 32
_CHECK_POINTS = 48
_PHASE_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Inversion:
    """The polynomial ``p(x) = scale (1 - T_n(y(x)) / T_n(y(0))) / x``, of degree ``2n - 1``.

    Here ``T_n`` is Chebyshev's, ``a = 1 / kappa`` and ``y(x) = (1 + a^2 - 2x^2) / (1 - a^2)``. On
    ``[a, 1]`` it is ``scale / x`` within the relative ``error``, and no odd polynomial of its
    degree does better. It is 0 at 0, so it inverts a singular matrix as the pseudoinverse does.

    >>> inversion = Inversion.within(kappa=4, error=1e-3)
    >>> inversion.degree, round(float(inversion(np.array(0.5))) / inversion.scale, 2)
    (29, 2.0)
    """

    kappa: float
    degree: int

    @classmethod
    def within(cls, kappa: float, error: float) -> Inversion:
        """The lowest degree with this relative error, for ``kappa`` rounded up by at most 2.2%."""
        kappa = 2 ** (max(math.ceil(_KAPPA_STEPS * math.log2(kappa)), 1) / _KAPPA_STEPS)
        order = math.ceil(math.acosh(1 / error) / (2 * math.atanh(1 / kappa)))
        return cls(kappa, 2 * max(order, 1) - 1)

    @property
    def error(self) -> float:
        """The greatest ``|x p(x) / scale - 1|`` on ``[1 / kappa, 1]``."""
        return 1 / math.cosh((self.degree + 1) * math.atanh(1 / self.kappa))

    @cached_property
    def scale(self) -> float:
        """The factor that brings the polynomial's peak to 0.9."""
        # Beyond 2 / kappa it is lower than at 1 / kappa, unless the degree is too low to be of use.
        near = np.linspace(0, min(2 / self.kappa, 1), _PEAK_SAMPLES + 1)[1:]
        far = np.geomspace(near[-1], 1, _PEAK_SAMPLES)
        return _PEAK / float(self._unscaled(np.append(near, far)).max())

    @property
    def phases(self) -> Floats:
        """``degree`` angles whose `response` is this polynomial. They are checked, and cached."""
        return _phases(self)[0]

    @property
    def phase_error(self) -> float:
        """How far the phases' response may be from the polynomial: twice the most that was seen."""
        return 2 * _phases(self)[1]

    def __call__(self, x: Floats) -> Floats:
        """The polynomial's values, for ``0 < |x| <= 1``."""
        return self.scale * self._unscaled(x)

    def _unscaled(self, x: Floats) -> Floats:
        # Half angles keep the digits that y, which is near 1, would lose.
        gap = x**2 - self.kappa**-2
        root, rest = np.sqrt(np.abs(gap)), np.sqrt((1 - x) * (1 + x))
        inside = np.cos((self.degree + 1) * np.arctan2(root, rest))
        ratio = np.divide(root, rest, out=np.zeros_like(root), where=gap < 0)
        outside = np.cosh((self.degree + 1) * np.arctanh(ratio))
        return np.asarray((1 - self.error * np.where(gap < 0, outside, inside)) / x)


def response(phases: Floats, x: Floats) -> Floats:
    """What the phases do to each singular value ``x``, by running them on one qubit.

    Start from ``(1, 0)``. For each phase in turn, reflect by ``[[x, s], [s, -x]]`` with
    ``s = sqrt(1 - x^2)``, then multiply by ``diag(exp(i phase), exp(-i phase))``. The response is
    the real part of the first entry.
    """
    sine = np.sqrt((1 - x) * (1 + x))
    inside, outside = np.ones(x.shape, complex), np.zeros(x.shape, complex)
    for turn in np.exp(1j * phases).tolist():
        inside, outside = (x * inside + sine * outside) * turn, (sine * inside - x * outside) / turn
    return inside.real


@lru_cache(maxsize=64)
def _phases(inversion: Inversion) -> tuple[Floats, float]:
    from scipy.fft import dct

    count = inversion.degree + 1
    coefficients = dct(inversion(np.cos(np.pi * (np.arange(count) + 0.5) / count))) / count
    coefficients[::2] = 0.0
    rotations = _rotation_phases(coefficients)
    # A rotation by arccos x is i times the reflection between two turns of -pi/4. The first phase,
    # like the last, acts on a state inside its projector, so the two merge.
    phases = rotations[1:] - np.pi / 2
    phases[-1] += rotations[0] + inversion.degree % 4 * np.pi / 2

    x = np.geomspace(0.1 / inversion.kappa, 1, _CHECK_POINTS)
    missed = np.abs(response(phases, x) - inversion(x)).max()
    if not missed <= _PHASE_TOLERANCE:
        raise SolverError(
            f"the phase factors of degree {inversion.degree} miss their polynomial by {missed:.1e}"
        )
    return read_only(phases), float(missed)


def _rotation_phases(coefficients: Floats) -> Floats:
    """Phases for a Chebyshev series, in the convention where the signal is an X rotation."""
    with needs("quantum", "finding phase factors"):
        import nlft_qsp  # type: ignore[import-untyped]
    series = nlft_qsp.ChebyshevTExpansion(coefficients.tolist())
    return np.array(nlft_qsp.ChebyshevQSPPhaseFactors.solve(series).phi, dtype=np.float64)
