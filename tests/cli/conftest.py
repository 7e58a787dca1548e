import json
from dataclasses import dataclass
from pathlib import Path

import pytest

from qmart.cli import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda token: pytest.fail(f"{token} in JSON"))

    @property
    def rows(self):
        """The lines of output, whatever their alignment."""
        return [" ".join(line.split()) for line in self.out.splitlines()]


@pytest.fixture
def qmart(capsys, monkeypatch):
    """Runs the command in this process, in the folder of sample files."""
    monkeypatch.chdir(Path(__file__).with_name("samples"))
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).resolve().parents[2] / "examples"
