"""The martingale measure of least relative entropy."""

from qmart.entropy._measure import EntropyMeasure
from qmart.entropy._solve import entropy_measure

__all__ = ["EntropyMeasure", "entropy_measure"]
