"""A sweep that ``qmart bench`` saved, and whether a new one is slower."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from qmart.base._parameters import not_negative, whole
from qmart.cli._json import FORMAT_VERSION, Json
from qmart.resources._sweep import FINISHED, Point

_FORMAT = "qmart.bench"
# Sweeps that differ in one of these did different work. Older files lack only ``stocks``.
_QUESTION = ("model", "stocks", "assets", "payoff", "side", "rtol", "seed")
# These change the times of the same work, which may be just what is being measured.
_CONDITIONS = ("qmart", "instruction_set", "threads", "repeats", "time_limit")
_NOISE = 0.002  # seconds; the scheduler alone can add as much

Verdict = Literal["ok", "faster", "regressed", "not compared"]
_Key = tuple[int, str]  # scenarios and method


@dataclass(frozen=True)
class Change:
    """One method at one size. A time is ``None`` unless that run finished."""

    scenarios: int
    method: str
    saved_seconds: float | None
    seconds: float | None
    verdict: Verdict


@dataclass(frozen=True)
class Changes:
    """A sweep beside a saved one. ``notes`` name the conditions that differed."""

    file: str
    tolerance: float
    notes: list[str]
    runs: list[Change]

    @property
    def regressions(self) -> int:
        return sum(run.verdict == "regressed" for run in self.runs)


@dataclass(frozen=True)
class Saved:
    """The options in a file, and the times of those runs in it that finished."""

    file: str
    options: Json
    seconds: dict[_Key, float]

    @classmethod
    def read(cls, file: str) -> Saved:
        """Raises ``ValueError`` unless ``qmart bench`` wrote it."""
        try:
            document = json.loads(Path(file).read_bytes())
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{file} is not the JSON of 'qmart bench --out': {error}") from None
        kind = document.get("format") if isinstance(document, dict) else None
        if kind != _FORMAT:
            found = "it names no format" if kind is None else f"its format is {kind!r}"
            raise ValueError(f"{file} was not saved by 'qmart bench --out': {found}")
        if (version := document.get("version")) != FORMAT_VERSION:
            raise ValueError(f"{file} has version {version!r}; this qmart reads {FORMAT_VERSION}")
        try:
            options = {key: document[key] for key in _QUESTION if key != "stocks"}
            return cls(file, document | options, _finished(document["runs"]))
        except (KeyError, TypeError, ValueError) as error:
            why = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise ValueError(f"{file} is damaged: {why}") from None

    def require_comparable(
        self, options: Json, sizes: Collection[int], methods: Collection[str]
    ) -> None:
        """Refuse a sweep that asks another question, or that no saved run could fail."""
        if differences := self._differences(options, _QUESTION):
            raise ValueError(f"{self.file} is a different sweep: {'; '.join(differences)}")
        if not self.seconds:
            raise ValueError(f"no run in {self.file} finished, so it has no time to compare with")
        if not any(size in sizes and method in methods for size, method in self.seconds):
            saved_sizes, saved_methods = map(dict.fromkeys, zip(*self.seconds, strict=True))
            raise ValueError(
                f"{self.file} has no finished run of these methods at these sizes; it has "
                f"--scenarios {','.join(map(str, saved_sizes))} --method {','.join(saved_methods)}"
            )

    def compare(self, options: Json, points: Iterable[Point], tolerance: float) -> Changes:
        """A run has regressed if it takes over ``tolerance`` times as long, or no longer ends."""
        runs = []
        for point in points:
            saved = self.seconds.get((point.scenarios, point.method))
            verdict = _verdict(saved, point, tolerance, options["time_limit"])
            runs.append(Change(point.scenarios, point.method, saved, point.seconds, verdict))
        return Changes(self.file, tolerance, self._differences(options, _CONDITIONS), runs)

    def _differences(self, options: Json, keys: Iterable[str]) -> list[str]:
        return [
            f"{key} was {self.options[key]}, and is {options[key]}"
            for key in keys
            if _unspaced(self.options.get(key)) not in (None, _unspaced(options[key]))
        ]


def _unspaced(option: object) -> object:
    return "".join(option.split()) if isinstance(option, str) else option


def _finished(runs: list[Json]) -> dict[_Key, float]:
    found = {}
    for run in runs:
        if run["status"] in FINISHED:
            seconds = run["simulation_seconds"] if run["seconds"] is None else run["seconds"]
            key = whole(run["scenarios"], "scenarios", least=1), str(run["method"])
            found[key] = not_negative(seconds, "a finished run's time")
    return found


def _verdict(saved: float | None, point: Point, tolerance: float, time_limit: float) -> Verdict:
    if saved is None:
        return "not compared"
    allowed = max(tolerance * saved, saved + _NOISE)
    if point.seconds is None:
        # A limit that would cut short a tolerable run says nothing about this one.
        is_cut = point.outcome.status in ("limit", "skipped") and time_limit < allowed
        return "not compared" if is_cut else "regressed"
    if point.seconds > allowed:
        return "regressed"
    return "faster" if point.seconds < min(saved / tolerance, saved - _NOISE) else "ok"
