"""Size on typical days, operate through the year, add the days that fall short, and size again."""

import time
from collections.abc import Callable
from dataclasses import replace

import calliope
import numpy as np
import pandas as pd

from calliope_ext.annual.comparison import Annual, DesignYear, Round
from calliope_ext.annual.days import Days
from calliope_ext.annual.models import steps_a_day, typical_model
from calliope_ext.annual.operation import Plant
from calliope_ext.annual.stitching import stitch
from calliope_ext.api import FittedModel, Result, at_constant_efficiency
from calliope_ext.errors import InputError
from calliope_ext.expost.analysis import solved_matrix
from calliope_ext.expost.design import Design
from calliope_ext.expost.layout import Layout, series
from calliope_ext.expost.slack import total
from calliope_ext.runs.attempts import Attempts
from calliope_ext.solving.backends.choice import backend_of
from calliope_ext.solving.clock import Clock
from calliope_ext.solving.matrix.highs import NO_HEURISTICS, Solver
from calliope_ext.solving.matrix.problem import Floats
from calliope_ext.solving.outcome import SolveOptions
from calliope_ext.units.unit import FittedUnit


def design_for_year(
    fitted: FittedModel,
    *,
    typical_days: int = 6,
    rounds: int = 3,
    gap: float = 0.03,
    time_limit: float | None = None,
    on_message: Callable[[str], None] = lambda _: None,
) -> Annual:
    """Size a model with and without its curves, and operate both designs on the curves.

    Args:
        fitted: The model with all its timesteps, and its curves fitted.
        typical_days: How many days stand for the ordinary ones; peak days come on top.
        rounds: The most times that the part-load design is sized.
        gap: Where each sizing stops. It is the gap of the typical-day problem.
        time_limit: Seconds for each sizing.
        on_message: Takes a line of text as each step ends.
    """
    if typical_days < 1 or rounds < 1:
        raise InputError(
            f"Typical days and rounds must each be 1 or more, not {typical_days} and {rounds}."
        )
    study = _Study(fitted, SolveOptions(gap=gap, time_limit=time_limit), typical_days, on_message)
    for _ in range(rounds):
        if not study.scout():
            break
    for number in range(1, rounds + 1):
        sizing = study.size("part_load", study.fitted)
        study.follow(sizing.units)
        if part_load := study.operate("part_load", sizing, may_add_days=number < rounds):
            break
    sve = study.operate("sve", study.size("sve", at_constant_efficiency(fitted)))
    assert part_load and sve
    return Annual(part_load, sve, study.days.table(), tuple(study.rounds), study.clock.elapsed)


class _Study:
    """The year's matrix, which every design is operated in, and the days chosen so far."""

    def __init__(
        self, fitted: FittedModel, options: SolveOptions, count: int, say: Callable[[str], None]
    ) -> None:
        self.clock, self.options, self._say = Clock(), options, say
        self.fitted, self.units = fitted, [unit.unit for unit in fitted.units]
        self.rounds: list[Round] = []
        self._scouted: calliope.Model | None = None  # built already, on the present days
        self.model = fitted.to_calliope()
        self.steps_a_day = steps_a_day(self.model)
        self.days = Days.choose(self.model.inputs, self.steps_a_day, count)
        self.year = stitch(self.model, self.steps_a_day)
        self.say(f"Built {self.days.starts.size} days.")

    def say(self, message: str) -> None:
        self._say(f"{self.clock.elapsed:5.0f} s  {message}")

    def follow(self, units: tuple[FittedUnit, ...]) -> None:
        """Where `auto` had to solve a tech exactly to size it, operate it exactly too."""
        if [one.formulation for one in units] != [one.formulation for one in self.fitted.units]:
            self.fitted = replace(self.fitted, units=units)
            self.model = self.fitted.to_calliope()
            self.year = stitch(self.model, self.steps_a_day)

    def scout(self) -> bool:
        """Look for critical days with a design whose units may be partly on, which is quick."""
        if self.days.weights.all():
            return False
        typical = typical_model(self.model, self.days)
        layout = Layout.of(typical)
        relaxed = layout.problem.relaxed(layout.problem.switches)
        options = {"mip_rel_gap": self.options.gap, **NO_HEURISTICS}
        x = Solver(relaxed, Clock(self.options.time_limit), options).run().x
        if x is not None and self._record("relaxed", "screen", self._plant(layout, x).screen()):
            return True
        if backend_of(self.model) == "highs":
            self._scouted = typical
        return False

    def size(self, name: str, fitted: FittedModel) -> Result:
        def read(units: tuple[FittedUnit, ...]) -> calliope.Model:
            if units is not self.fitted.units:
                return typical_model(replace(fitted, units=units).to_calliope(), self.days)
            built, self._scouted = self._scouted, None
            return built or typical_model(self.model, self.days)

        sizing = Result(
            **vars(Attempts(read, self.options, time.monotonic()).run(fitted.units, refine=False))
        )
        count = np.count_nonzero(self.days.weights)
        self.say(f"{name}: sized on {count} days ({sizing.summary.status}).")
        return sizing

    def operate(self, name: str, sizing: Result, may_add_days: bool = False) -> DesignYear | None:
        """None if the design fell short on days that have now been added."""
        if sizing.model is None:
            return DesignYear(sizing, None)
        plant = self._plant(*solved_matrix(sizing.model))
        if may_add_days and self._record(name, "screen", plant.screen()):
            return None
        x = plant.schedule()
        if self._record(name, "operation", plant.shortfalls(x), may_add_days):
            return None
        return DesignYear(sizing, plant.account(x))

    def _plant(self, typical: Layout, x: Floats) -> Plant:
        """A cyclic store starts the year as it starts the typical day that stands for the first."""
        place = np.count_nonzero(self.days.weights[: self.days.representatives[0]])
        levels = {
            key: typical.values(x, key)[(place + 1) * self.steps_a_day - 1]
            for key in typical.columns
            if key.name == "storage"
            and series(typical.inputs, key._replace(name="cyclic_storage"), 1.0)[0]
            and not series(typical.inputs, key._replace(name="storage_initial"), 0.0)[0]
        }
        return Plant(
            self.year, self.steps_a_day, self.units, Design.of(typical, x, self.units), levels
        )

    def _record(
        self, name: str, check: str, shortfalls: pd.DataFrame, may_add_days: bool = True
    ) -> bool:
        """Note a check of a design, and return whether days were added for it."""
        added = self.days.critical(shortfalls) if may_add_days else []
        unmet, surplus = total(shortfalls, "unmet"), total(shortfalls, "surplus")
        count = int(np.count_nonzero(self.days.weights))
        self.rounds.append(
            Round(name, check, count, unmet, surplus, len(added), self.clock.elapsed)
        )
        dates = ", ".join(f"{day:%Y-%m-%d}" for day in self.days.starts[added])
        self.say(
            f"{name}: the {check} leaves {unmet:.6g} unmet." + f" Adding {dates}." * bool(added)
        )
        self.days = self.days.adding(added)
        return bool(added)
