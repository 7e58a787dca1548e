"""One call of every method, and a way to tell whether two results are the same."""

import dataclasses

import numpy as np

import qmart

CALL = "max(S - 10, 0)"
_COARSE = {"rtol": 0.2, "seed": 1}


def arrays(scenarios=64):
    """The arguments of a least-squares market with a bond and a stock."""
    stock = np.linspace(5, 15, scenarios)
    return {
        "payoffs": np.stack([np.ones(scenarios), stock]),
        "prices": np.array([1.0, 10.2]),
        "probabilities": np.full(scenarios, 1 / scenarios),
    }


def stored_market(scenarios=64):
    return qmart.Market(**arrays(scenarios))


def _bond_and_stock(k):
    return 1.0, 5 + k * (10 / 63)


def generated_market():
    return qmart.Market(_bond_and_stock, [1.0, 10.2], scenarios=64)


def _bounds(**fixed):
    return lambda market, claim, **options: qmart.price_bounds(market, claim, **fixed, **options)


def _least_squares(backend):
    return lambda market, claim, **options: qmart.least_squares_price(
        market, claim, backend, rtol=0.05, **options
    )


def _entropy(market, claim, **options):
    return qmart.entropy_measure(market, **options)


JOBS = {
    "simplex": _bounds(),
    "highs": _bounds(method="highs"),
    "slope": _bounds(within=qmart.Slope(0.05)),
    "band": _bounds(within=qmart.DensityBand(0.5, 2)),
    "game": _bounds(method="game", **_COARSE),
    "quantum-game": _bounds(method="quantum-game", **_COARSE),
    "quantum-simplex": _bounds(method="quantum-simplex", **_COARSE),
    "entropy": _entropy,
    "arbitrage": lambda market, claim, **options: qmart.find_arbitrage(market, **options),
    "least squares": _least_squares("numpy"),
    "native": _least_squares("native"),
    "subspace": _least_squares("subspace"),
    "qsim": _least_squares("qsim"),
}
# Those that need no library that is slow to load in a new process.
LIGHT = ("simplex", "slope", "game", "quantum-game", "entropy")


def run(name, market, claim=CALL, **options):
    """The `contents` of one method's result."""
    return contents(JOBS[name](market, claim, **options))


def contents(value):
    """``value`` as plain data that compares bit for bit, without its timings."""
    if isinstance(value, qmart.Market):
        return type(value), value.names, contents([value.bid, value.ask, value.payoffs[:, :]])
    if dataclasses.is_dataclass(value):
        names = [f.name for f in dataclasses.fields(value) if "seconds" not in f.name]
        return type(value), {name: contents(getattr(value, name)) for name in names}
    if isinstance(value, BaseException):
        return type(value), str(value), contents(list(vars(value).values()))
    if isinstance(value, dict):
        return {name: contents(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [contents(each) for each in value]
    if isinstance(value, float) or hasattr(value, "__array__"):
        return np.shape(value), np.asarray(value).tobytes()
    return value


def run_all(names, market, **options):
    return {name: run(name, market, **options) for name in names}


def reply(pipe, function, arguments):
    pipe.send(function(*arguments))
