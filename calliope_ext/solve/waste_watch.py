"""Ending a solve early where waste pays, so that a time limit leaves room for the exact one."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import calliope
import numpy as np

from calliope_ext.backend import bridge
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.problem import Floats
from calliope_ext.mip.outcome import Outcome, Progress
from calliope_ext.results.caveats import off_fit_flows
from calliope_ext.results.checkpoint import Built
from calliope_ext.solve.attempts import LOOSE_SHARE
from calliope_ext.solve.repair import repair


@dataclass
class WasteWatch:
    """Looks once at a solve's best schedule, after a share of the time limit.

    If mending its stray flows would use up the whole gap, it holds back the clock's other time.
    """

    built: Built
    clock: Clock
    is_close_enough: Callable[[Outcome], bool]
    _due: float = field(init=False)
    _best: tuple[float | None, Callable[[], Floats | calliope.Model]] | None = None
    _held: float = 0.0

    def __post_init__(self) -> None:
        may_change = any(one.automatic and one.unit.waste_can_pay for one in self.built.units)
        self._due = self.clock.share(LOOSE_SHARE).limit if may_change else np.inf

    def note(self, step: Progress, schedule: Callable[[], Floats | calliope.Model]) -> None:
        self._best = step.objective, schedule

    def look(self, step: Progress) -> None:
        if self._best is None or step.stage == "done" or self.clock.elapsed < self._due:
            return
        self._due = np.inf
        if self.clock.left > 0 and self._waste_pays(*self._best):
            self._held = self.clock.left
            self.clock._limit -= self._held

    def released(self, outcome: Outcome) -> Outcome:
        """Give the time back. A solve that was ended here has not met its time limit."""
        self.clock._limit += self._held
        is_cut = self._held and outcome.status == "time_limit" and not outcome.interrupted
        return replace(outcome, status="stalled") if is_cut else outcome

    def _waste_pays(
        self, objective: float | None, schedule: Callable[[], Floats | calliope.Model]
    ) -> bool:
        model, units = copy.copy(self.built.model), self.built.units
        if model.config.init.mode != "base" or not isinstance(x := schedule(), np.ndarray):
            return False
        bridge.load(model, x)
        if not any(one.fitted.automatic for one in off_fit_flows(model, units)):
            return False
        against_itself = Outcome("time_limit", objective, bound=objective)
        repaired = repair(model, units, against_itself)
        return not (repaired and self.is_close_enough(repaired[0]))
