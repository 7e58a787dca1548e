"""Markets built from a model of the underlying assets."""

from qmart.models._basket import basket
from qmart.models._black_scholes import BlackScholes, black_scholes
from qmart.models._factors import factor_basket
from qmart.models._history import history
from qmart.models._merton import Merton, merton
from qmart.models._student import student_t

__all__ = [
    "BlackScholes",
    "Merton",
    "basket",
    "black_scholes",
    "factor_basket",
    "history",
    "merton",
    "student_t",
]
