"""Markets built from a model of the underlying assets.

Each has a bond, probabilities, and named underlyings for claims. Volatilities and drifts are
fractions over the whole period. Bounds depend on which scenarios there are; the probabilities
matter only to restrictions, the entropy measure and weighted least squares.

A model that is ``generated`` has the same scenarios and prices as a stored one, up to rounding. The
first in a process takes a few seconds to compile. `basket`, `factor_basket` and `student_t` read
every scenario once as they are built, so they may have at most 10^12. The others may have more only
through `Market.on_dask`. `merton` and `student_t` compute their probabilities with SciPy, which is
far slower than their payoffs: bounds need them in one pass, and the entropy measure in all.
"""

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
