import csv
import errno
import math
import sys
from itertools import pairwise
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest

from qmart.cli import main
from qmart.experiments import _files, _studies

image = pytest.importorskip("matplotlib.image")

SWEEPS = ["eta", "drift", "volatility", "strike", "spot"]
NAMES = ["density", *SWEEPS, "completion"]
SHOCKS = np.linspace(-6, 6, 101)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("experiments") / "not" / "yet"
    band = _studies._band

    def thinned(setting, parameter, values):  # for speed; a sweep's special points come last
        stride = 6 if parameter == "eta" else 18
        return band(setting, parameter, [*values[-3::-stride], *values[-2:]])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_files, "_DPI", 40)
        patch.setattr(_studies, "_band", thinned)
        assert main(["experiments", "--out", str(out)]) == 0
    return out


def cell(text):
    return None if not text else text if text.isalpha() else float(text)


def read(path, **wanted):
    with path.open(newline="") as file:
        rows = [{key: cell(text) for key, text in row.items()} for row in csv.DictReader(file)]
    rows = [row for row in rows if wanted.items() <= row.items()]
    assert rows
    return rows


def test_each_experiment_leaves_a_picture_and_a_table(folder):
    expected = {f"{name}.{kind}" for name in NAMES for kind in ("png", "csv")}
    assert {path.name for path in folder.iterdir()} == expected
    for name in NAMES:
        pixels = image.imread(folder / f"{name}.png")[..., :3]
        assert (np.ptp(pixels, axis=2) > 0.2).mean() > 0.002  # something in colour was drawn


@pytest.mark.parametrize("name", ["density", "eta", "completion"])
def test_version_1_of_each_table_still_holds(folder, name):
    rows = read(folder / f"{name}.csv")
    for kept in read(Path(__file__).with_name("samples") / f"{name}-v1.csv"):
        assert any({key: row[key] for key in kept} == pytest.approx(kept) for row in rows)


@pytest.mark.parametrize(
    ("restriction", "eta", "lower", "upper"),
    [
        ("printed", 10, 0.169267, 9.943839),
        ("printed", 0.5, 0.983822, 9.748162),
        ("printed", 0.2, 2.429455, 6.189294),
        ("printed", 0.1, None, None),
        ("centred", 0.1, 2.753655, 5.366627),
        ("centred", 0.001, 3.815470, 3.841665),
    ],
)
def test_bounds_against_eta_are_the_reference_values(folder, restriction, eta, lower, upper):
    (row,) = read(folder / "eta.csv", restriction=restriction, eta=eta)
    assert [row["lower"], row["upper"]] == pytest.approx([lower, upper], abs=1e-6)


@pytest.mark.parametrize("name", SWEEPS)
def test_a_measure_exists_where_girsanovs_is_allowed_and_its_price_is_inside(folder, name):
    cdf = NormalDist().cdf
    for row in read(folder / f"{name}.csv"):
        spot, sigma, mu, strike = (row[key] for key in ("spot", "sigma", "mu", "strike"))
        d = math.log(spot / strike) / sigma + sigma / 2
        assert row["analytic"] == pytest.approx(spot * cdf(d) - strike * cdf(d - sigma))
        if row["restriction"] == "none":  # the chord over the grid's ends, and over the spot's cell
            stock = spot * np.exp(sigma * SHOCKS + mu - sigma**2 / 2)
            call = np.maximum(stock - strike, 0)
            chords = np.interp(spot, stock, call), np.interp(spot, stock[::100], call[::100])
            assert (row["lower"], row["upper"]) == pytest.approx(chords, abs=1e-7)
        elif abs(math.exp(-0.12 * mu / sigma) / row["trend"] - 1) <= row["eta"]:
            grid_error = 2e-3
            assert row["lower"] - grid_error <= row["analytic"] <= row["upper"] + grid_error
        else:
            assert row["lower"] is row["upper"] is None


def test_the_bounds_meet_at_the_last_drifts_that_have_a_measure(folder):
    rows = read(folder / "drift.csv", restriction="printed", eta=0.2)
    first, *_, last = [row for row in rows if row["lower"] is not None]
    assert (first["mu"], last["mu"]) == pytest.approx(-np.log([1.2, 0.8]) / 0.12, 1e-3)
    assert max(row["upper"] - row["lower"] for row in (first, last)) < 0.01


@pytest.mark.parametrize(("restriction", "eta"), [("printed", 0.5), ("centred", 0.01)])
def test_densities_obey_the_slope_and_attain_the_bounds(folder, restriction, eta):
    rows = read(folder / "density.csv", restriction=restriction, eta=eta)
    (interval,) = read(folder / "eta.csv", restriction=restriction, eta=eta)
    column = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    payoffs = np.array([np.ones(101), column["S"], np.maximum(column["S"] - 10, 0)])
    np.testing.assert_allclose(column["girsanov"], np.exp(-SHOCKS - 0.5))
    for side in ("lower", "upper"):
        x = column[side]
        assert payoffs @ (x * column["probability"]) == pytest.approx([1, 10, interval[side]])
        assert np.abs(x[1:] / x[:-1] / interval["trend"] - 1).max() <= eta + 1e-8


def test_listing_calls_closes_the_interval_on_black_scholes(folder):
    rows = read(folder / "completion.csv")
    assert (rows[0]["lower"], rows[0]["upper"]) == pytest.approx((0.1666, 9.9442), abs=1e-4)
    for wide, narrow in pairwise(rows):
        assert wide["lower"] <= narrow["lower"] <= narrow["upper"] <= wide["upper"]
    assert rows[-1]["lower"] == pytest.approx(rows[-1]["upper"], rel=1e-9)
    assert rows[-1]["lower"] == pytest.approx(3.829249, abs=1e-3)


def test_a_failure_while_drawing_keeps_both_old_files(tmp_path, monkeypatch, capsys):
    def fill_the_disk(self, file, **options):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    old = {"completion.png": "old picture", "completion.csv": "old table"}
    for name, text in old.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", fill_the_disk)
    assert main(["experiments", "--out", str(tmp_path), "--only", "completion"]) != 0
    assert "completion.png: No space left" in capsys.readouterr().err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == old


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "new", "--only", "eta", "--only", "vega"], "one of density, eta"),
        (["--out", "file"], "'file' is not one"),
        (["--out", ""], "must name a folder"),
        (["--out", "file/below"], "below"),
        ([], "--out"),
    ],
)
def test_bad_input(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    Path("file").touch()
    assert main(["experiments", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_without_matplotlib_it_says_what_to_install(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert main(["experiments", "--out", str(tmp_path / "new")]) == 1
    assert " 'matplotlib>=" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
