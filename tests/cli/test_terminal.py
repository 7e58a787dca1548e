"""What a terminal shows, and a pipe does not."""

import io
import re
import sys
import threading

import pytest

from qmart import models, price_bounds
from qmart.base import _waiting as waiting
from qmart.cli import _ticker

CALL = ("price", "chain.csv", "--expiry", "2027-03-19", "--payoff", "max(S - 102.5, 0)")


class Screen(io.StringIO):
    encoding = "utf-8"

    def __init__(self):
        super().__init__()
        self.pricing = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if "qmart: pricing" in text:
            self.pricing.set()
        return super().write(text)

    @property
    def lines(self):
        """What is left in sight, once carriage returns have done their work."""
        lines = []
        for written in self.getvalue().split("\n"):
            line = ""
            for part in written.split("\r"):
                line = part + line[len(part) :]
            lines.append(line.rstrip())
        return lines


@pytest.fixture
def terminal(monkeypatch):
    """Puts both outputs on one dumb terminal, whose user has no patience."""
    monkeypatch.setattr(waiting, "PATIENCE", 0.0)
    monkeypatch.setattr(waiting, "_SECONDS_BETWEEN_DRAWS", 0.0)
    monkeypatch.setattr(_ticker, "_TICK", 0.001)
    monkeypatch.setenv("TERM", "dumb")

    def attach():
        monkeypatch.setattr(sys, "stdout", screen := Screen())
        monkeypatch.setattr(sys, "stderr", screen)
        return screen

    return attach


def test_a_dumb_terminal_folds_nothing(qmart, terminal, examples, tmp_path):
    header, *rows = (examples / "chain.csv").read_text().splitlines()
    path = tmp_path / "chain.csv"
    path.write_text("\n".join([f"root,{header}", *(f"BTCUSD,{row}" for row in rows)]))
    arguments = ("check", path)
    piped = qmart(*arguments)
    assert max(len(line) for line in piped.out.splitlines() if "[" in line) > 80
    screen = terminal()
    qmart(*arguments)
    assert "qmart: checking" in screen.getvalue()
    assert (screen.lines, piped.err) == (piped.out.split("\n"), "")


def test_a_slow_command_shows_its_stage_and_leaves_only_its_result(qmart, terminal, monkeypatch):
    piped = qmart(*CALL)
    screen = terminal()

    def slow(*arguments, **options):
        assert screen.pricing.wait(60)
        return price_bounds(*arguments, **options)

    monkeypatch.setattr("qmart.cli._price.price_bounds", slow)
    qmart(*CALL)
    assert (screen.lines, piped.err) == (piped.out.split("\n"), "")


def test_no_progress_means_none(qmart, terminal):
    screen = terminal()
    qmart(*CALL, "--no-progress")
    assert not re.search("reading|pricing", screen.getvalue())


@pytest.mark.parametrize(
    "build",
    [
        lambda: models.basket(2, 1, 8000),
        lambda: models.basket(8, 3, 2 * 10**6, generated=True),
        lambda: models.student_t(scenarios=200_000, generated=True),
        lambda: models.black_scholes(scenarios=200_000),
    ],
)
def test_building_a_model_shows_the_time_left_on_a_terminal_alone(build, terminal, capsys):
    build()
    assert tuple(capsys.readouterr()) == ("", "")
    screen = terminal()
    build()
    assert re.search(r"building the model: \d+ s, 50% done, about \d+ s left", screen.getvalue())
    assert screen.lines == [""]
