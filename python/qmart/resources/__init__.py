"""What the quantum algorithms would spend on a market, beside what the classical ones do."""

from qmart.resources._estimate import estimate_resources
from qmart.resources._results import Condition, Figure, Resources, Usage

__all__ = ["Condition", "Figure", "Resources", "Usage", "estimate_resources"]
