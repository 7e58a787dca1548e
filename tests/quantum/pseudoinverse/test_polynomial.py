import numpy as np
import pytest
from numpy.polynomial import Chebyshev

from qmart.quantum.pseudoinverse._polynomial import Inversion, response


@pytest.mark.parametrize("degree", [1, 3, 5, 7, 9, 11, 25, 27, 101, 103])
def test_phases_give_the_defining_formula_at_every_degree_mod_4(degree):
    inversion, a = Inversion(kappa=8.0, degree=degree), 1 / 8
    x = np.linspace(-1, 1, 400)
    chebyshev = Chebyshev.basis((degree + 1) // 2)
    ratio = chebyshev((1 + a**2 - 2 * x**2) / (1 - a**2)) / chebyshev((1 + a**2) / (1 - a**2))
    assert len(inversion.phases) == degree
    assert response(inversion.phases, x) == pytest.approx(
        inversion.scale * (1 - ratio) / x, abs=1e-11
    )


@pytest.mark.parametrize("kappa", [1, 1.8, 7, 60])
@pytest.mark.parametrize("error", [1e-1, 1e-4, 1e-9])
def test_the_lowest_degree_that_inverts_within_the_error(kappa, error):
    inversion = Inversion.within(kappa, error)
    x = np.linspace(1 / kappa, 1, 500)
    assert np.abs(x * response(inversion.phases, x) / inversion.scale - 1).max() <= error + 1e-12
    assert Inversion(inversion.kappa, inversion.degree - 2).error > error
    assert inversion(np.linspace(1e-6, 1, 20_000)).max() == pytest.approx(0.9, abs=1e-3)
