"""Column generation: the one loop, and the steps that a question supplies to it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from qmart.core._protocols import NO_KEYS, Keys, Probe, Shortfall
from qmart.core._results import End
from qmart.core._settings import Settings
from qmart.lp._working_set import WorkingSet, solve


def generate(goals: Sequence[Goal], settings: Settings) -> int:
    """Advance goals on one oracle together, until each has an ``end``. Returns the passes."""
    passes = 0
    while goals:
        solve([goal.working for goal in goals], settings)
        probes = {goal: probe for goal in goals if (probe := goal.probe()) is not None}
        if unseen := [goal for goal, probe in probes.items() if not goal.has_scanned(probe)]:
            shortfalls = goals[0].working.oracle.scan([probes[goal] for goal in unseen])
            passes += 1
            for goal, shortfall in zip(unseen, shortfalls, strict=True):
                goal.scanned = probes[goal], shortfall
        for goal in goals:
            keys = goal.learn(*goal.scanned) if goal in probes and goal.scanned else NO_KEYS
            if goal.is_met():
                goal.end = "met"
            elif goal.is_late():
                goal.end = "time"
            elif not goal.working.add(keys):
                goal.end = goal.recover()
            goal.report()
        goals = [goal for goal in goals if goal.end is None]
    return passes


class Goal(ABC):
    """A question that a master answers once it holds the right columns."""

    def __init__(self, working: WorkingSet) -> None:
        self.working = working
        self.scanned: tuple[Probe, Shortfall] | None = None
        self.end: End | None = None

    @abstractmethod
    def probe(self) -> Probe | None:
        """Take in the master's solution, and choose what to scan for: its duals, or near them."""

    def learn(self, probe: Probe, shortfall: Shortfall) -> Keys:
        """Take in the oracle's answer, and choose the columns to add."""
        return shortfall.keys

    @abstractmethod
    def is_met(self) -> bool:
        """Whether the question is answered."""

    def is_late(self) -> bool:
        """Whether to stop for the time limit. By default, only once it has cut the master short."""
        return self.working.master.status == "running"

    def recover(self) -> End | None:
        """With no new column left, how the goal ends; ``None`` if it has found a way to go on."""
        return None if self.working.fall_back() else "precision"

    def report(self) -> None:  # noqa: B027 (most goals have nothing to show)
        """Show the progress of a round."""

    def has_scanned(self, probe: Probe) -> bool:
        """Whether the last pass has answered this probe already."""
        if self.scanned is None:
            return False
        (portfolio, target), _ = self.scanned
        return target == probe[1] and np.array_equal(portfolio, probe[0])
