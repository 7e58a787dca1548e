"""A pass as a map and reduce on Dask's current scheduler."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from qmart.base._arrays import Indices
from qmart.base._extras import needs
from qmart.scenarios._chunks import Fingerprints, fingerprint, needs_thorough, require_unchanged
from qmart.scenarios._part import Part, Result
from qmart.scenarios._rows import is_dask, is_stored

with needs("dask", "a market on Dask", ImportError):
    import dask
    import dask.threaded

# A generated market is cut into tasks long enough to hide the scheduler's millisecond, and few
# enough for it to keep up.
_TASK_ENTRIES = 2**26
_TASKS = (8, 2**13)
_FAN_IN = 16

_delayed: Any = dask.delayed


def fold(
    whole: Part,
    job: Callable[[Part], Result],
    merge: Callable[[Result, Result], Result],
    threads: int,
    known: Fingerprints,
    holding: Indices | None = None,
) -> Result:
    """`Part.fold` with a task for each chunk, or each ``holding`` one of some scenarios.

    Tasks are pure, so the scheduler may repeat those of a worker that it loses. Each chunk must
    be as it was at its first reading, which is kept in ``known``.
    """
    recipes = [None if is_stored(each) else each for each in (whole.payoffs, *whole.rows)]
    stored = [each for each in (whole.payoffs, *whole.rows) if is_stored(each)]
    names = [each.name if is_dask(each) else None for each in stored]
    # A node of its own, so that the functions and hedges are sent once and not with each task.
    run = _delayed(partial(_run, job, merge, whole.assets, recipes, names), traverse=False)

    def thorough(start: int) -> list[bool]:
        return [name is not None and needs_thorough(known, name, start) for name in names]

    results = [
        _delayed(_apply)(run, start, stop, thorough(start), *arrays)
        for start, stop, arrays in _chunks(whole, stored)
        if holding is None or np.diff(np.searchsorted(holding, [start, stop]))[0]
    ]
    merged = _delayed(partial(_merged, merge))
    while len(results) > 1:
        results = [merged(results[i : i + _FAN_IN]) for i in range(0, len(results), _FAN_IN)]
    found: tuple[Result, Fingerprints] = _compute(results[0], threads)
    require_unchanged(known, found[1], names[0] if whole.is_remote else None)
    return found[0]


def _merged(
    merge: Callable[[Result, Result], Result], found: list[tuple[Result, Fingerprints]]
) -> tuple[Result, Fingerprints]:
    prints = {key: value for _, each in found for key, value in each.items()}
    return reduce(merge, (result for result, _ in found)), prints


def _compute(task: Any, threads: int) -> Any:
    local = dask.base.get_scheduler(collections=[task]) is dask.threaded.get
    if not local or dask.config.get("pool", None) is not None:
        return task.compute(num_workers=threads)
    # Dask's own pool outlives the call, and a forked child would wait on its lost threads.
    with ThreadPoolExecutor(threads) as pool:
        return task.compute(pool=pool)


def _chunks(whole: Part, arrays: list[Any]) -> Iterator[tuple[int, int, list[Any]]]:
    """The range of each task, and its share of each array that is stored."""
    if whole.is_remote:
        sizes = whole.payoffs.chunks[1]
        cuts = np.cumsum([0, *sizes]).tolist()
    else:
        tasks = int(np.clip(whole.count * whole.assets // _TASK_ENTRIES, *_TASKS))
        cuts = [whole.count * i // tasks for i in range(tasks + 1)]
        sizes = tuple(np.diff(cuts).tolist())
    # Fusing each array's graph apart would compute twice what two of them share.
    blocks = [
        each.rechunk((*each.shape[:-1], sizes)).to_delayed(optimize_graph=False).ravel()
        if is_dask(each)
        else [each[start:stop] for start, stop in pairwise(cuts)]
        for each in arrays
    ]
    for i, (start, stop) in enumerate(pairwise(cuts)):
        if start < stop:
            yield start, stop, [each[i] for each in blocks]


def _apply(run: Callable[..., Result], *arguments: Any) -> Result:
    return run(*arguments)


def _run(
    job: Callable[[Part], Result],
    merge: Callable[[Result, Result], Result],
    assets: int,
    recipes: list[Any],
    names: list[str | None],
    start: int,
    stop: int,
    thorough: list[bool],
    *arrays: Any,
) -> tuple[Result, Fingerprints]:
    chunks = zip(names, arrays, thorough, strict=True)
    prints = {(name, start): fingerprint(chunk, whole) for name, chunk, whole in chunks if name}
    stored = map(np.asarray, arrays)
    payoffs, *rows = (next(stored) if recipe is None else recipe for recipe in recipes)
    return Part(start, stop - start, assets, payoffs, tuple(rows)).fold(job, merge), prints
