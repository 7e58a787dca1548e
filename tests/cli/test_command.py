import os
import runpy
import subprocess
import sys

import pytest

from qmart import SolverError, __version__, _native
from qmart.cli import _price

PRICE = ("price", "chain.csv", "--expiry", "2027-03-19")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("prices",), "No such command 'prices'"),
        (PRICE, "Missing option '--payoff'"),
        ((*PRICE, "--payoff", "S", "--rtol", "small"), "--rtol"),
        ((*PRICE, "--payoff", "S", "--rtol", "-1"), "rtol"),
        ((*PRICE, "--payoff", "S", "--threads", "0"), "threads"),
        ((*PRICE, "--payoff", "S", "--method", "guess"), "simplex"),
        ((*PRICE, "--payoff", "max(S - 100,", "--json"), "max(S - 100,"),
        ((*PRICE, "--payoff", "S", "--root", "SPX"), "chain.csv: there is no root 'SPX'"),
        (("price", "chain.csv", "--payoff", "S"), "choose one with --expiry"),
        (("check", "chain.csv", "--expiry", "2030-01-01"), "expiries are 2027-03-19, 2027-06-18"),
        (("check", "absent\x1b[2J.csv"), r"absent\x1b[2J.csv: No such file"),
        (("check", "."), ".: "),
    ],
)
def test_bad_input_is_one_line_and_status_2(qmart, arguments, cause):
    outcome = qmart(*arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert outcome.err.count("\n") == 1
    assert cause in outcome.err


def test_a_bad_row_names_file_row_and_cause(qmart, tmp_path):
    (file := tmp_path / "bad.csv").write_text("expiry,type,strike,bid,ask\n2027-03-19,c,100,x,2\n")
    assert qmart("check", file).err == f"qmart: {file}, row 2: bid 'x' is not a number\n"


def test_a_file_name_is_not_markup(qmart, examples, tmp_path):
    (file := tmp_path / "[bold]:smile:.csv").write_bytes((examples / "chain.csv").read_bytes())
    assert str(file) in qmart("check", file).out


def test_version(qmart):
    outcome = qmart("--version")
    assert outcome.status == 0
    assert outcome.out == f"qmart {__version__} (native, {_native.instruction_set()})\n"


@pytest.mark.parametrize("arguments", [(), ("-h",), ("price", "--help")])
def test_help(qmart, arguments):
    outcome = qmart(*arguments)
    assert outcome.status == 0
    assert outcome.out.startswith("Usage: qmart")


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [(KeyboardInterrupt(), 130, ""), (SolverError("not verified"), 1, "qmart: not verified\n")],
)
def test_a_solve_that_does_not_finish(qmart, monkeypatch, error, status, message):
    def stop(*_, **__):
        raise error

    monkeypatch.setattr(_price, "price_bounds", stop)
    outcome = qmart(*PRICE, "--payoff", "S")
    assert (outcome.status, outcome.out, outcome.err) == (status, "", message)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
@pytest.mark.parametrize("options", [[], ["--json"]])
def test_a_closed_pipe_is_quiet(examples, options):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "qmart", "check", examples / "chain.csv", *options]
    with os.fdopen(writer, "wb") as pipe:
        process = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE, check=False)
    assert (process.returncode, process.stderr) == (141, b"")


def test_the_example_chain_is_what_its_script_writes(examples, tmp_path):
    runpy.run_path(str(examples / "make_chain.py"))["write_chain"](tmp_path / "chain.csv")
    assert (tmp_path / "chain.csv").read_text() == (examples / "chain.csv").read_text()


def test_the_example_interval_holds_the_price_in_its_model(qmart, examples):
    file = examples / "chain.csv"
    model = runpy.run_path(str(examples / "make_chain.py"))["mid_price"]("call", 102.5, 91 / 365)
    answer = qmart("price", file, *PRICE[2:], "--payoff", "max(S - 102.5, 0)", "--json").json
    assert 0.8 * model < answer["lower"]["price"] < model < answer["upper"]["price"] < 1.2 * model
    assert "Checked 2 series: no arbitrage." in qmart("check", file).out
