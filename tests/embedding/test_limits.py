"""The limits of cgroups and ``ulimit`` are obeyed, and qmart's own are kept at once."""

import os
import sys
from functools import partial

import numpy as np
import pytest

import qmart
from qmart import models
from qmart.base import _machine as machine
from qmart.market.options import OptionMarket

MEGABYTES_100 = 10**8
NONE_IN_V1 = "9223372036854771712"
V2 = "30 24 0:26 {root} {at} rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
V1 = (
    "40 36 0:36 {root} {at}/memory rw - cgroup cgroup rw,memory\n"
    "41 36 0:37 {root} {at}/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct\n"
    "42 36 0:38 / {at}/unified rw - cgroup2 cgroup2 rw"
)
# The process's groups, the mounts, the group at their top, and files that allow 100 MB and 3 CPUs.
LAYOUTS = {
    "systemd": (
        "0::/user.slice/run.scope",
        V2,
        "/",
        {
            "user.slice/run.scope/memory.max": "100000000",
            "user.slice/run.scope/cpu.max": "max 100000",
            "user.slice/memory.max": "200000000",
            "user.slice/cpu.max": "250000 100000",
            "other.slice/memory.max": "4096",
            "other.slice/cpu.max": "1 100000",
        },
    ),
    "systemd, MemoryHigh": (
        "0::/a:b",
        V2,
        "/",
        {"a:b/memory.max": "max", "a:b/memory.high": "100000000", "a:b/cpu.max": "3 1"},
    ),
    "Slurm, version 1": (
        "4:memory:/slurm/job_7/step_0\n2:cpu,cpuacct:/slurm/job_7\n1:name=systemd:/x\n0::/x",
        V1,
        "/",
        {
            "memory/memory.limit_in_bytes": NONE_IN_V1,
            "memory/slurm/job_7/memory.limit_in_bytes": "100000000",
            "memory/slurm/job_7/step_0/memory.limit_in_bytes": NONE_IN_V1,
            "cpu,cpuacct/slurm/cpu.cfs_quota_us": "300000",
            "cpu,cpuacct/slurm/cpu.cfs_period_us": "100000",
            "cpu,cpuacct/slurm/job_7/cpu.cfs_quota_us": "-1",
            "cpu,cpuacct/slurm/job_7/cpu.cfs_period_us": "100000",
        },
    ),
    "a group within a container": (
        "4:memory:/docker/1f/job\n2:cpu,cpuacct:/docker/1f/job",
        V1,
        "/docker/1f",
        {
            "memory/job/memory.stat": "cache 0\nhierarchical_memory_limit 100000000\nrss 1",
            "cpu,cpuacct/job/cpu.cfs_quota_us": "300000",
            "cpu,cpuacct/job/cpu.cfs_period_us": "100000",
        },
    ),
    "outside its namespace": ("0::/../x", V2, "/", {"memory.max": "100000000", "cpu.max": "3 1"}),
    "no list of mounts": ("0::/a/b", "", "/", {"a/memory.max": "100000000", "a/cpu.max": "3 1"}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_nested_cgroups(layout, tmp_path, monkeypatch):
    groups, mounts, root, files = LAYOUTS[layout]
    top = tmp_path / "control groups"
    (tmp_path / "cgroup").write_text(groups + "\n")
    (tmp_path / "mountinfo").write_text(mounts.format(root=root, at=str(top).replace(" ", r"\040")))
    for name, text in files.items():
        (top / name).parent.mkdir(parents=True, exist_ok=True)
        (top / name).write_text(text + "\n")
    monkeypatch.setattr(machine, "_PROCESS", tmp_path)
    monkeypatch.setattr(machine, "_CGROUP", tmp_path if mounts else top)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    for name in ("QMART_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    assert (machine.memory_limit(), machine.usable_processors()) == (MEGABYTES_100, 3)
    with pytest.raises(ValueError, match="needs 240 MB of memory, but this process can spare 80"):
        models.black_scholes(scenarios=10**7, generated=False)


def chain(quotes):
    """Calls and puts on a price that is uniform from 0 to 200."""
    strikes = np.tile(np.linspace(50, 150, quotes // 2), 2)
    is_call = np.arange(quotes) < quotes // 2
    values = np.where(is_call, 200 - strikes, strikes) ** 2 / 400
    return OptionMarket(strikes, is_call, values - 0.01, values + 0.01)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce these")
@pytest.mark.skipif("LD_PRELOAD" in os.environ, reason="a sanitiser maps terabytes")
@pytest.mark.parametrize("kind", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_ulimit(kind, new_python):
    script = f"""
import resource, numpy as np, qmart
from tests.embedding.test_limits import chain
resource.setrlimit(resource.{kind}, (4 * 10**9, 4 * 10**9))
print(round(qmart.price_bound(chain(202), "max(S - 100, 0)").price, 6))
print(type(qmart.models.black_scholes(scenarios=10**8).payoffs) is np.ndarray)
for quotes, mapped in ((40_000, 0), (16_000, 3 * 10**9)):
    taken = np.empty(mapped, np.uint8)
    try:
        qmart.price_bounds(chain(quotes), "max(S - 102.5, 0)", method="highs")
    except ValueError as error:
        print(str(error).partition(", but")[0])
"""
    assert new_python(script).splitlines() == [
        "25.01",
        "False",
        "one expiry of 40,000 quotes needs 25.6 GB of memory",
        "one expiry of 16,000 quotes needs 4.1 GB of memory",
    ]


@pytest.mark.parametrize(
    "use", [partial(qmart.price_bounds, claim="S"), qmart.repair, qmart.entropy_measure]
)
def test_too_many_quotes(use):
    with pytest.raises(ValueError, match="may have 50,000 quotes, but this one has 50,002"):
        use(chain(50_002))


TOO_MANY = "may have 1,000,000,000,000 scenarios, but this one has 10,000,000,000,000"


@pytest.mark.parametrize(
    "model",
    [
        partial(models.basket, 8, 3),
        partial(models.factor_basket, [[0.2]], 0.1, 3),
        models.student_t,
    ],
)
def test_too_many_scenarios_to_build(model):
    with pytest.raises(ValueError, match=TOO_MANY):
        model(scenarios=10**13)


@pytest.mark.parametrize("model", [models.black_scholes, models.merton])
def test_too_many_scenarios_to_read(model):
    market = model(scenarios=10**13)
    for use in (
        partial(qmart.price_bounds, claim="S"),
        partial(qmart.least_squares_price, claim="S", backend="numpy"),
        qmart.find_arbitrage,
        qmart.entropy_measure,
        qmart.repair,
        qmart.diagnose,
        lambda market: market.probabilities,
    ):
        with pytest.raises(ValueError, match=TOO_MANY):
            use(market)
