"""From what a user gives `Market` to a `StreamedSource`, reading a sample at most."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from qmart.base._arrays import as_vector
from qmart.base._parameters import whole
from qmart.scenarios._calls import array_call, scenario_call
from qmart.scenarios._chunks import unmasked
from qmart.scenarios._part import Part
from qmart.scenarios._rows import Call, Kernel, is_dask, is_mapped, is_stored
from qmart.scenarios._streamed import StreamedSource

_MOST_SCENARIOS = 2**53  # each index is still exact as a float


def is_streamed(payoffs: object) -> bool:
    """Whether a market of these payoffs is read a part at a time."""
    return is_mapped(payoffs) or is_dask(payoffs) or callable(payoffs)


def scenario_count(scenarios: object) -> int:
    """The size of a generated market."""
    if scenarios is None:
        raise ValueError("payoffs is a function, so give the number of scenarios, as scenarios=")
    count = whole(scenarios, "scenarios", least=1)
    if count > _MOST_SCENARIOS:
        raise ValueError(f"scenarios must be at most 2**53, not {count}")
    return count


def require_real(values: Any, what: str) -> None:
    """Refuse a memory map or a Dask array that holds no real numbers, or is of unknown size."""
    if values.dtype.kind not in "biuf":
        raise ValueError(f"{what} must hold real numbers, but its type is {values.dtype}")
    if values.size != values.size:
        raise ValueError(f"{what} has chunks of unknown size; call its compute_chunk_sizes()")


def open_source(
    payoffs: Any,
    shape: tuple[int, int],
    names: Sequence[str],
    probabilities: Any,
    underlyings: Mapping[str, Any],
) -> StreamedSource:
    """``underlyings`` are those that are not assets."""
    if callable(payoffs) and not isinstance(payoffs, Kernel):
        from qmart.scenarios._agreement import require_agreement
        from qmart.scenarios.compiler._compiled import Compiled

        payoffs = Compiled.payoffs(payoffs, shape)
        require_agreement(Part(0, shape[1], shape[0], payoffs))
    elif is_dask(payoffs):
        payoffs = unmasked(payoffs, "payoffs")
    whole = Part(0, shape[1], shape[0], payoffs)
    labels = [f"the payoff of {name}" for name in names]
    for name, values in underlyings.items():
        labels.append(f"underlyings[{name!r}]")
        whole = whole.extended(_given_row(whole, values, labels[-1]))
    if probabilities is not None:
        probabilities = _given_row(whole, probabilities, "probabilities")
    return StreamedSource(whole, labels, probabilities)


def stored_row(whole: Part, values: Any, what: str) -> Any:
    """An array with a value for each scenario, left where it is if the market can read it there."""
    in_place = is_stored(whole.payoffs) and (
        is_mapped(values) or (whole.is_remote and is_dask(values))
    )
    if not in_place:
        return as_vector(values, what, whole.count, "scenario")
    require_real(values, what)
    if values.shape != (whole.count,):
        raise ValueError(
            f"{what} has shape {values.shape}, but needs one value per scenario: "
            f"shape ({whole.count},)"
        )
    return unmasked(values, what) if is_dask(values) else values


def compiled_row(
    whole: Part, function: Callable[..., Any], what: str, underlyings: Mapping[str, int]
) -> Any:
    """A function of one scenario of a generated market."""
    if isinstance(whole.payoffs, Kernel):
        return array_call(function, what, underlyings)
    from qmart.scenarios._agreement import require_agreement
    from qmart.scenarios.compiler._compiled import Compiled

    row = Compiled.row(scenario_call(function, what, underlyings), (whole.assets, whole.count))
    require_agreement(whole.extended(row))
    return row


def _given_row(whole: Part, values: Any, what: str) -> Any:
    if isinstance(values, Call):
        return values
    if is_stored(whole.payoffs):
        return stored_row(whole, values, what)
    if not callable(values):
        raise ValueError(f"payoffs is a function, so {what} must be a function of the scenario too")
    return compiled_row(whole, values, what, {})
