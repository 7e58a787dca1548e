"""The ratios of a run of the benchmarks, and the file in which they are saved."""

from __future__ import annotations

import json
import math
import platform
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from benchmarks.harness import Row
from qmart import _native
from qmart.base._machine import usable_processors
from qmart.io._output import replacing

FORMAT, VERSION = "qmart.benchmarks", 1
_DIGITS = 4

Hardware = dict[str, str | int]


@dataclass(frozen=True)
class Ratio:
    """One figure. ``qmart`` and ``baseline`` are for readers, and are never compared."""

    case: str
    measure: str
    ratio: float
    better: Literal["higher", "lower"]
    qmart: str = ""
    baseline: str = ""

    def __post_init__(self) -> None:
        if self.better not in ("higher", "lower") or not 0 <= self.ratio < math.inf:
            raise ValueError(f"{self} is no ratio")

    @classmethod
    def of(cls, row: Row) -> Ratio:
        ratio = float(f"{row.ratio:.{_DIGITS}g}")
        better = "higher" if row.higher_is_better else "lower"
        return cls(row.case, row.measure, ratio, better, row.ours, row.theirs)

    @property
    def key(self) -> tuple[str, str, str]:
        """What two runs must share for their ratios to be comparable."""
        return self.case, self.measure, self.better


Ratios = dict[str, list[Ratio]]  # by the pytest name of the benchmark that gave them


@dataclass
class Run:
    """What one pytest session found.

    Attributes:
        ratios: Those of each benchmark that passed.
        collected: Every benchmark that pytest saw, whether chosen or not.
        failed: Whether any benchmark failed.
    """

    ratios: Ratios = field(default_factory=dict)
    collected: list[str] = field(default_factory=list)
    failed: bool = False

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Run:
        fields = json.loads(text)
        return cls(**fields | {"ratios": _ratios(fields["ratios"])})


@dataclass(frozen=True)
class Saved:
    """The ratios that later runs are held to, and the hardware that gave them."""

    hardware: Hardware
    ratios: Ratios

    @classmethod
    def read(cls, path: Path) -> Saved:
        try:
            document = json.loads(path.read_text())
            found = document["format"], document["version"]
            if found != (FORMAT, VERSION):
                raise ValueError(f"it is {found[0]} {found[1]}, not {FORMAT} {VERSION}")
            return cls(dict(document["hardware"]), _ratios(document["ratios"]))
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            why = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise ValueError(f"{path} cannot be read as a saved run: {why}") from error

    def write(self, path: Path) -> None:
        document = {"format": FORMAT, "version": VERSION, **asdict(self)}
        with replacing(path) as file:
            file.write(f"{json.dumps(document, indent=1)}\n".encode())

    def merged(self, run: Run, root: Path) -> Saved:
        """With the benchmarks of ``run`` replaced, and without those that no longer exist."""
        seen = {_file(name) for name in run.collected}
        kept = {
            name: ratios
            for name, ratios in self.ratios.items()
            if name in run.collected or (_file(name) not in seen and (root / _file(name)).exists())
        }
        merged = sorted((kept | run.ratios).items())
        return Saved(self.hardware, {name: ratios for name, ratios in merged if ratios})


def this_hardware() -> Hardware:
    """What a ratio depends on: qmart and its baselines gain unequally from cores and vectors."""
    from cpuinfo import get_cpu_info  # comes with pytest-benchmark

    return {
        "processor": get_cpu_info().get("brand_raw", "unknown"),
        "processors": usable_processors(),
        "instruction_set": _native.instruction_set(),
        "system": f"{platform.system()} {platform.machine()}",
    }


def _ratios(stored: dict[str, list[dict[str, Any]]]) -> Ratios:
    return {name: [Ratio(**fields) for fields in ratios] for name, ratios in stored.items()}


def _file(name: str) -> str:
    return name.partition("::")[0]
