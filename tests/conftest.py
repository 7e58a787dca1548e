from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from qmart import _native
from qmart.game._sampler import Batch, ClassicalSampler
from qmart.quantum._batch import QuantumSampler

pytest.register_assert_rewrite("tests.reference")

# The same examples on every run and machine, however busy it is.
settings.register_profile(
    "qmart",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("qmart")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real quotes, which belong to others and so stay outside the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the real quotes in ../shared/data, beside the checkout")
    return folder


@pytest.fixture(params=["simplex", "highs"])
def exact_method(request):
    """Each method that solves the pricing programme exactly."""
    return request.param


@pytest.fixture(params=_native.instruction_sets())
def instruction_set(request):
    """Runs a test once at each vector width that this processor has."""
    before = _native.instruction_set()
    _native.use_instruction_set(request.param)
    yield request.param
    _native.use_instruction_set(before)


@pytest.fixture
def uniform_draws(monkeypatch):
    """A context in which both batched samplers draw uniformly, and know only what they drew."""

    def draw(self, shortfalls, count, temperature):
        scenarios = self.uniform(len(shortfalls), count)
        return Batch(scenarios, shortfalls[scenarios].max())

    @contextmanager
    def spoiled():
        with monkeypatch.context() as patch:
            patch.setattr(ClassicalSampler, "draw", draw)
            patch.setattr(QuantumSampler, "draw", draw)
            patch.setattr("qmart.game._newton.NewtonHedger.most_steps", 30)
            yield

    return spoiled
