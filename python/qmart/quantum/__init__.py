"""Simulated quantum algorithms. Cirq and qsim are loaded only when a circuit is run."""

from qmart.quantum._gibbs import GibbsState, gibbs_state

__all__ = ["GibbsState", "gibbs_state"]
