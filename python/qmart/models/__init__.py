"""Markets built from a model of the underlying assets."""

from qmart.models._basket import basket
from qmart.models._black_scholes import BlackScholes, black_scholes

__all__ = ["BlackScholes", "basket", "black_scholes"]
