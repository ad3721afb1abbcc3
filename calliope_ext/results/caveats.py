"""What a user must know of a schedule: flows that are off their fits, and missed balances."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import calliope

from calliope_ext import words
from calliope_ext.model.project.life import Life
from calliope_ext.model.units.unit import FittedUnit
from calliope_ext.results.bill import meter_readings, reached_limits
from calliope_ext.results.growth import is_grown
from calliope_ext.results.unit_flows import UnitFlows, is_on_true_curves, unit_flows
from calliope_ext.results.unmet import describe_firm_shortfalls, describe_unmet, unmet_table
from calliope_ext.unit_names import UnitNames

_ON_FIT = 1e-5  # of a flow's peak; solvers' own tolerances leave less
_SOLVER_TOLERANCE = 1e-8  # of the model's largest flow


@dataclass(frozen=True)
class OffFit:
    """A unit, or one of its machines, whose scheduled flows are not those of its fit."""

    fitted: FittedUnit
    counts: dict[str, int]
    """For each carrier whose flow left the fit, the number of timesteps in which it did."""
    timesteps: int

    def describe(self) -> str:
        unit = self.fitted.unit
        flows = " and ".join(
            f"{'takes more' if carrier in unit.inputs else 'gives less'} `{carrier}` than its "
            f"curve says in {count} of {self.timesteps} timesteps"
            for carrier, count in self.counts.items()
        )
        if self.fitted.automatic:
            mend = "There was no time left to solve it exactly: allow more."
        elif self.fitted.formulation == "bounds":
            mend = "`bounds` allows that where it pays. Use the formulation `auto` or `sos2`."
        else:
            mend = (
                "The solver's tolerances allowed that. Lower its `flow_cap_max` towards its size."
            )
        return f"{unit.name} {flows}, so the objective may be too good. {mend}"


def off_fit_flows(model: calliope.Model, units: Iterable[FittedUnit]) -> list[OffFit]:
    """The units of a solved model whose flows are off their fits."""
    if is_on_true_curves(model) or is_grown(model.results):
        return []
    on_lines = [fitted for fitted in units if fitted.formulation in ("bounds", "sos2")]
    found = []
    for fitted, flows in zip(
        on_lines, unit_flows(model.inputs, model.results, on_lines), strict=True
    ):
        noise = _SOLVER_TOLERANCE * float(model.results.flow_out.max())
        for machine in flows.scheduled_machines:
            counts = _off_fit_counts(fitted, machine, noise)
            if counts:
                found.append(OffFit(fitted, counts, machine.load.size))
    return found


def caveats(model: calliope.Model, units: Iterable[FittedUnit]) -> list[str]:
    """A few sentences on each thing that a solved model's schedule gets wrong or misses."""
    unmet = describe_unmet(unmet_table(model.inputs, model.results), UnitNames.of(model.inputs))
    return [
        *(one.describe() for one in off_fit_flows(model, units)),
        *unmet,
        *describe_firm_shortfalls(model.inputs),
        *reached_limits(meter_readings(model.inputs, model.results)),
    ]


def of_cases(life: Life | None, texts: Sequence[Sequence[str]]) -> list[str]:
    """The sentences on each case, each once and after the names of the cases that it is about."""
    cases: dict[str, list[str]] = defaultdict(list)
    for number, own in enumerate(texts):
        for text in own:
            cases[text].append(life.cases[number].describe() if life else "")
    return [
        text if len(names) == len(texts) else f"In {words.listed(names)}: {text}"
        for text, names in cases.items()
    ]


def _off_fit_counts(fitted: FittedUnit, machine: UnitFlows, noise: float) -> dict[str, int]:
    counts = {}
    for carrier, line in fitted.fits[0].items():
        miss = abs(machine.flows[carrier] - machine.scale(carrier) * line.at(machine.load))
        peak = line.flow.max()
        allowed = _ON_FIT * peak * machine.full.max() + noise * max(1.0, peak)
        count = int(((miss > allowed) & (machine.full > 0)).sum())
        if count:
            counts[carrier] = count
    return counts
