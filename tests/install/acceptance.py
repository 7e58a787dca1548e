"""qmart as a user installs it, outside the checkout. `make test-install` runs this.

It downloads packages and compiles, so its name keeps it out of a plain pytest run. The wheel is the
one in dist.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
UV = Path(sys.executable).with_name("uv")

PRICE = ("qmart", "price", "--expiry", "2027-03-19", "--payoff", "max(S - 102.5, 0)")
MARKET = "qmart.Market([[1, 1, 1], [1, 2, 3]], [1, 2])"
GENERATED = "qmart.Market(lambda k: (1, 1 + k), [1, 2], scenarios=3)"
BENCH = ("pytest", "--pyargs", "qmart.benchmarks", "-o", "qmart_scenarios=2^8", "-k", "gibbs-table")


def python(code):
    return ("python", "-c", f"import qmart; {code}")


CALLS = {
    "arrow": (*PRICE, "chain.parquet"),
    "bench": BENCH,
    "dask": python(f"qmart.price_bound({GENERATED}.on_dask(), [0, 0, 1]); import distributed"),
    "excel": (*PRICE, "chain.xlsx"),
    "pandas": python(f"qmart.price_bound({MARKET}, [0, 0, 1]).to_frame()"),
    "plot": (*PRICE, "examples/chain.csv", "--plot", "hedges.png"),
    "quantum": python(f"qmart.least_squares_price({MARKET}, [0, 0, 1], backend='qsim', seed=0)"),
}


@dataclass(frozen=True)
class User:
    """Someone in ``home`` whose environment is not activated, and whose PATH starts at home/bin."""

    home: Path

    @property
    def python(self):
        return self.home / "env" / "bin" / "python"

    def shell(self, line):
        variables = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "VIRTUAL_ENV")}
        variables["PATH"] = os.pathsep.join([str(self.home / "bin"), os.defpath])
        variables["PIP_COMPILE"] = "0"  # compiling modules that are never imported takes minutes
        return subprocess.run(
            line,
            shell=True,
            cwd=self.home,
            env=variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )

    def run(self, program, *arguments):
        return self.shell(shlex.join(map(str, [self.python.parent / program, *arguments])))

    def pip(self, command, *arguments):
        """The checkout's pip, since the environment may have none."""
        options = ("-m", "pip", "--disable-pip-version-check", "--python", self.python)
        return succeeded(self.run(sys.executable, *options, command, *arguments))

    def packages(self):
        return set(self.pip("list", "--format=freeze").splitlines())


def succeeded(done):
    assert done.returncode == 0, f"{done.args}\n{done.stdout}"
    return done.stdout


def committed(folder):
    """A repository of the checkout as it is now, so that edits count and it need not be a clone."""
    git = ("git", "-c", "user.name=qmart", "-c", "user.email=", "-c", "commit.gpgsign=false")
    tree = (f"--git-dir={folder / '.git'}", f"--work-tree={ROOT}")
    subprocess.run([*git, "init", "--quiet", folder], check=True)
    subprocess.run([*git, *tree, "add", "--all"], check=True, cwd=ROOT)
    subprocess.run([*git, *tree, "commit", "--quiet", "--message", "Now"], check=True, cwd=ROOT)
    return folder


@pytest.fixture(scope="module", params=["wheel, with pip", "git, with uv and no pip"])
def installed(request, tmp_path_factory):
    user = User(tmp_path_factory.mktemp("user") / "Jo's home")
    shutil.copytree(ROOT / "examples", user.home / "examples")
    shutil.copy(ROOT / "README.md", user.home)
    chain = pd.read_csv(ROOT / "examples" / "chain.csv")
    chain.to_parquet(user.home / "chain.parquet")
    chain.to_excel(user.home / "chain.xlsx", index=False)

    if request.param.startswith("wheel"):
        (source,) = (ROOT / "dist").glob("*.whl")
        succeeded(user.run(sys.executable, "-m", "venv", "env"))
    else:
        source = f"git+{committed(tmp_path_factory.mktemp('git')).as_uri()}"
        (user.home / "bin").mkdir()
        (user.home / "bin" / "uv").symlink_to(UV)
        succeeded(user.run(UV, "venv", "--python", sys.executable, "env"))
    user.pip("install", source)
    yield user
    shutil.rmtree(user.home)


@pytest.fixture
def user(installed):
    """With no extra, whichever test ran before: Cirq, for one, brings pandas and Matplotlib."""
    before = installed.packages()
    yield installed
    if added := installed.packages() - before:
        installed.pip("uninstall", "--yes", *added)


def follow_hint(user, extra):
    """The command in the error of a call that needs ``extra``, once it has made the call work."""
    refused = user.run(*CALLS[extra])
    hint = re.search(rf"qmart's {extra} extra .* install it with: (.*)", refused.stdout)
    assert refused.returncode != 0
    assert hint, refused.stdout
    succeeded(user.shell(hint[1]))
    succeeded(user.run(*CALLS[extra]))
    return hint[1]


def test_the_readmes_example_runs(installed):
    report = succeeded(installed.run("python", "-m", "doctest", "--verbose", "README.md"))
    assert re.search(r"^[1-9]\d* passed", report, re.MULTILINE)


@pytest.mark.parametrize("extra", CALLS)
def test_a_hint_works_as_printed(user, extra):
    if extra == "bench":
        user.pip("install", "pytest")  # which is what gives this hint
    assert "qmart[" not in follow_hint(user, extra)


def test_a_hint_works_with_neither_pip_nor_uv(installed):
    # Last, since it takes the environment's installer away.
    (installed.home / "bin" / "uv").unlink(missing_ok=True)
    installed.pip("uninstall", "--yes", "pip")
    assert "ensurepip" in follow_hint(installed, "excel")
