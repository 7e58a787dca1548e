"""What the assets of one option chain pay; see cpp/options/terms_kernels.h."""

from qmart.base._arrays import Floats

def columns(slope: Floats, level: Floats, floor: Floats, prices: Floats, /) -> Floats: ...
def by_asset(
    slope: Floats, level: Floats, floor: Floats, prices: Floats, weights: Floats, /
) -> tuple[Floats, Floats]: ...
def by_price(
    slope: Floats, level: Floats, floor: Floats, units: Floats, prices: Floats, /
) -> tuple[Floats, Floats]: ...
