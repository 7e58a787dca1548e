import shlex
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path
from zipfile import ZipFile

import pytest
from packaging.requirements import Requirement

from qmart.base._extras import install_hint, needs

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
MARKET = "qmart.Market([[1, 1, 1], [1, 2, 3]], [1, 2])"
GENERATED = "qmart.Market(lambda k: (1, 1 + k), [1, 2], scenarios=3)"
LEAST_SQUARES = f"qmart.least_squares_price({MARKET}, [0, 0, 1], backend='qsim')"


def command(extra):
    return shlex.split(install_hint(extra, "this", "why").partition("install it with: ")[2])


@pytest.fixture
def installers(monkeypatch):
    """Sets which of pip and uv there are, for an interpreter whose path needs quoting."""

    def have(*names):
        monkeypatch.setattr(sys, "executable", "/Jo's env/python")
        monkeypatch.setattr("importlib.util.find_spec", lambda name: name in names)
        monkeypatch.setattr("shutil.which", lambda name: name in names and f"/my tools/{name}")

    return have


@pytest.mark.parametrize("extra", ["arrow", "bench", "dask", "excel", "pandas", "plot", "quantum"])
def test_a_hint_names_the_extras_packages_and_never_qmart(installers, extra):
    installers("pip")
    named = set(map(Requirement, command(extra)[4:]))
    assert named == set(map(Requirement, PROJECT["optional-dependencies"][extra]))
    assert "qmart" not in {each.name for each in named}


@pytest.mark.parametrize(
    ("present", "start"),
    [
        (["pip", "uv"], ["/Jo's env/python", "-m", "pip", "install"]),
        (["uv"], ["/my tools/uv", "pip", "install", "--python", "/Jo's env/python"]),
        ([], ["/Jo's env/python", "-m", "ensurepip", "&&", "/Jo's env/python", "-m", "pip"]),
    ],
)
def test_the_command_is_for_this_interpreter_and_its_installer(installers, present, start):
    installers(*present)
    assert command("plot")[: len(start)] == start


def test_without_metadata_no_package_is_guessed(monkeypatch):
    def absent(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "requires", absent)
    assert install_hint("plot", "drawing", "why").endswith("pyproject.toml lists for it")


def test_the_error_keeps_the_name_of_the_module():
    with pytest.raises(ModuleNotFoundError) as caught, needs("plot", "drawing"):
        __import__("qmart.absent")
    assert caught.value.name == "qmart.absent"


@pytest.mark.parametrize(
    ("module", "extra", "error", "call"),
    [
        ("cirq", "quantum", "ModuleNotFoundError", LEAST_SQUARES),
        ("qsimcirq", "quantum", "ModuleNotFoundError", LEAST_SQUARES),
        ("nlft_qsp", "quantum", "ModuleNotFoundError", LEAST_SQUARES.replace("qsim", "native")),
        ("dask", "dask", "ImportError", f"qmart.price_bound({GENERATED}.on_dask(), [0, 0, 1])"),
        ("pandas", "pandas", "ModuleNotFoundError", f"qmart.price_bound({MARKET}, 'S').to_frame()"),
        ("pyarrow", "arrow", "ValueError", "qmart.read_chain(io.BytesIO(b'PAR1'))"),
        ("openpyxl", "excel", "ValueError", "qmart.read_chain('chain.xlsx')"),
    ],
)
def test_a_missing_package_gives_the_hint_in_the_released_type(
    tmp_path, module, extra, error, call
):
    with ZipFile(tmp_path / "chain.xlsx", "w") as workbook:
        workbook.writestr("[Content_Types].xml", "")
    script = f"import io, sys; sys.modules[{module!r}] = None; import qmart; {call}"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    last = done.stderr.splitlines()[-1]
    assert last.startswith(f"{error}: ")
    assert f"needs qmart's {extra} extra" in last
    assert last.endswith(install_hint(extra, "", "").partition(";")[2])
