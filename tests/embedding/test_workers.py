"""Markets go to, and results come back from, processes that share nothing with this one."""

import joblib
import numpy as np
import pytest
from dask.distributed import Client, LocalCluster
from joblib.externals.loky import get_reusable_executor

import qmart
from qmart.base._machine import usable_processors
from tests.embedding import jobs


@pytest.fixture
def light(expected):
    return {name: expected[name] for name in jobs.LIGHT}


def test_spawn(in_child, market, light):
    assert in_child("spawn", jobs.run_all, jobs.LIGHT, market) == light


def _from_arrays(given):
    assert isinstance(given["payoffs"], np.memmap)
    return jobs.run_all(jobs.LIGHT, qmart.Market(**given))


def test_joblib_which_turns_large_arrays_into_read_only_memory_maps(market, light):
    tasks = [
        joblib.delayed(jobs.run_all)(jobs.LIGHT, market),
        joblib.delayed(_from_arrays)(jobs.arrays()),
        joblib.delayed(usable_processors)(),
    ]
    try:
        with joblib.parallel_config("loky", inner_max_num_threads=1):
            assert joblib.Parallel(2, max_nbytes=100)(tasks) == [light, light, 1]
    finally:
        get_reusable_executor().shutdown()


def test_dask(market, light, tmp_path):
    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path),
            silence_logs=50,
        ) as cluster,
        Client(cluster) as client,
    ):
        found = client.map(jobs.run, jobs.LIGHT, market=client.scatter(market))
        assert client.gather(found) == list(light.values())
        assert client.submit(usable_processors).result() == 1
