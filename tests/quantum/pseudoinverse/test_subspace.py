"""Damping, and the subspace back end, against the sequence multiplied out as dense matrices."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag, null_space

from qmart.quantum.pseudoinverse import _native_backend as native_backend
from qmart.quantum.pseudoinverse import _subspace_backend as subspace_backend
from qmart.quantum.pseudoinverse._polynomial import Inversion
from qmart.quantum.pseudoinverse._system import Assets
from qmart.quantum.pseudoinverse._transformation import Transformation


def preparing(state):
    return np.column_stack([state, null_space(state[None])])


def dense_output(transformation, damping):
    """The state is [damping qubit, asset, scenario], once for each value of the phase qubit."""
    (assets, scenarios, _), prices = transformation.layout, transformation.prices
    rows = block_diag(*(preparing(transformation.row(i)) for i in range(assets)))
    norms = np.kron(preparing(np.full(assets, assets**-0.5)), np.eye(scenarios))
    along, rest = np.kron(np.outer(prices, prices), np.eye(scenarios)), np.sqrt(1 - damping**2)
    turn = np.eye(2 * len(rows)) + np.kron([[damping - 1, -rest], [rest, damping - 1]], along)
    query = np.kron(np.eye(2), norms.T @ rows) @ turn
    extra, asset, scenario = np.indices((2, assets, scenarios)).reshape(3, -1)
    zero = {"asset": extra + asset == 0, "scenario": extra + scenario == 0}
    state = np.tile(prices[asset] * zero["scenario"], (2, 1)).astype(complex)
    for inverse, phase, register in transformation.steps():
        state = state @ (query if inverse else query.T)
        state *= np.exp(1j * phase * np.outer([1, -1], 2 * zero[register] - 1))
    return state.mean(axis=0)[:scenarios]


@pytest.mark.parametrize("damping", [1.0, 0.25])
@pytest.mark.parametrize("shape", [(1, 3), (3, 6), (5, 2)])
@pytest.mark.parametrize("backend", [native_backend, subspace_backend])
def test_any_phases_give_the_dense_sequences_output(backend, shape, damping):
    rng = np.random.default_rng(0)
    transformation = Transformation.of(
        rng.normal(size=shape), rng.normal(size=shape[0]), rng.normal(size=7), rng.random(shape[1])
    )
    found = backend.run(replace(transformation, damping=damping)).amplitudes
    assert found == pytest.approx(dense_output(transformation, damping), abs=1e-13)


def test_a_square_system_at_a_high_degree():
    matrix, right = np.array([[1.0, 1.0], [1.0, 1.02]]), np.array([1.0, -2.0])
    system = Assets.of(matrix, right).system()
    inversion = Inversion.within(system.kappa, 1e-6)
    found = subspace_backend.run(system.transformation(inversion)).amplitudes
    assert inversion.degree > 2_500
    assert found * system.unit(inversion) == pytest.approx(np.linalg.solve(matrix, right), rel=1e-6)
