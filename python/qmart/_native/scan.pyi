"""Streaming passes over the payoffs; see cpp/lp/scan.h."""

from collections.abc import Sequence

from qmart.market.arrays import Floats, Indices

def summarise(payoffs: Floats, threads: int, /) -> tuple[Floats, Indices]: ...
def scan(
    payoffs: Floats,
    probes: Sequence[tuple[Floats, Floats, float]],
    weights: Floats,
    stretches: int,
    threads: int,
    /,
) -> list[tuple[float, float, Indices]]: ...
def gather(payoffs: Floats, scenarios: Indices, threads: int, /) -> Floats: ...

