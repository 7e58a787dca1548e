"""A solve on a cluster of two local worker processes outlives one of them."""

import os
import signal

import dask.array as da
import numpy as np
import pytest
from dask.distributed import Client, LocalCluster

import qmart

SCENARIOS = 400_001


@pytest.fixture
def client(monkeypatch, tmp_path):
    monkeypatch.undo()  # the workers cut pieces of the usual size
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path),
            silence_logs=50,
        ) as cluster,
        Client(cluster) as connected,
    ):
        yield connected


def test_a_worker_is_killed_in_the_middle_of_a_pass(client, tmp_path):
    workers = set(client.run(os.getpid).values())
    armed, victim = tmp_path / "armed", tmp_path / "victim"

    def stock(indices):
        if indices[0] == 200_000 and armed.exists():
            armed.unlink()
            victim.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return np.stack([np.ones(len(indices)), indices * (200 / (SCENARIOS - 1))])

    def after_a_round(_):
        if not victim.exists():
            armed.touch()

    indices = da.arange(SCENARIOS, chunks=50_000)
    chunks = ((2,), indices.chunks[0])
    stored = indices.map_blocks(stock, new_axis=0, chunks=chunks, meta=np.empty((0, 0)))
    claim = "abs(S - 77.7) + S * S / 1000"
    lower, upper = qmart.price_bounds(qmart.Market(stored, [1, 90]), claim, progress=after_a_round)

    assert int(victim.read_text()) in workers
    # A convex claim is cheapest at the forward, and dearest on the chord between the ends.
    expected = 12.3 + 8.1, 0.55 * 77.7 + 0.45 * (122.3 + 40)
    assert (lower.price, upper.price) == pytest.approx(expected, rel=1e-9)

    step = 200 / (SCENARIOS - 1)
    generated = qmart.Market(lambda k: (1, k * step), [1, 90], scenarios=SCENARIOS).on_dask()
    done = client.cluster.scheduler.n_tasks
    lower, upper = qmart.price_bounds(generated, claim)
    assert (lower.price, upper.price) == pytest.approx(expected, rel=1e-9)
    assert client.cluster.scheduler.n_tasks > done
