"""The moments of an exponentially tilted measure; see cpp/entropy/moments.h."""

from qmart.base._arrays import Floats

def moments(
    payoffs: Floats,
    probabilities: Floats | None,
    uniform: float,
    portfolio: Floats,
    with_products: bool,
    threads: int,
    /,
) -> tuple[float, Floats, Floats, Floats]: ...
