"""Each option of the reader reaches it from every command that takes a chain."""

import dataclasses
import inspect
import json

import pytest

from qmart.cli._app import run
from qmart.cli._reading import Reading
from qmart.io import read_chain


def test_the_command_line_has_every_keyword():
    _, *keywords = inspect.signature(read_chain).parameters
    assert [field.name for field in dataclasses.fields(Reading)] == keywords


def test_a_file_that_needs_them(tmp_path, capsys):
    (path := tmp_path / "quotes.txt").write_text(
        "06/07/2027;90.000;1.100\n06/07/2027;110.000;300\n"
    )
    options = "--columns expiry,strike,price --type call --decimal comma --date-order dmy"
    scales = "--strike-scale 0.001 --price-scale 0.01"
    payoff = ["--payoff", "max(S - 100, 0)", "--json"]
    assert run(["price", str(path), *options.split(), *scales.split(), *payoff]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["expiry"] == "2027-07-06"
    assert answer["upper"]["price"] == pytest.approx((11 + 3) / 2)


@pytest.mark.parametrize("command", ["check", "compare --payoff S", "resources --payoff S"])
def test_the_other_commands(tmp_path, capsys, command):
    (path := tmp_path / "quotes.csv").write_text("type,strike,bid,ask\nC,100,4,5\n")
    assert run([*command.split(), str(path), "--type", "put"]) == 2
    assert "the file has no puts" in capsys.readouterr().err


def test_a_second_piece_of_advice_adds_to_the_first(tmp_path, capsys):
    (path := tmp_path / "quotes.csv").write_text("type,level,p\nC,90,11\nC,110,3\n")
    columns = ["--columns", "strike=level", "--columns", "price=p"]
    assert run(["price", str(path), *columns, "--payoff", "max(S - 100, 0)", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["upper"]["price"] == pytest.approx(7)
