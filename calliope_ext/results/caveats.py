"""What a user must know of a schedule: flows that are off their fits, and missed balances."""

from collections.abc import Iterable

import calliope

from calliope_ext.model.units.unit import FittedUnit
from calliope_ext.results.unit_flows import Schedule, is_on_true_curves
from calliope_ext.results.unmet import describe_firm_shortfalls, describe_unmet, unmet_table
from calliope_ext.unit_names import Units


def strays(model: calliope.Model, units: Iterable[FittedUnit]) -> list[Schedule]:
    """The units whose flows are off their fits."""
    fitted = [] if is_on_true_curves(model) else Schedule.each(model, units)
    return [one for one in fitted if one.strays()]


def caveats(model: calliope.Model, units: Iterable[FittedUnit]) -> list[str]:
    """A few sentences for each."""
    unmet = describe_unmet(unmet_table(model.inputs, model.results), Units.of(model.inputs))
    return [
        *map(_stray_message, strays(model, units)),
        *unmet,
        *describe_firm_shortfalls(model.inputs),
    ]


def _stray_message(schedule: Schedule) -> str:
    fitted = schedule.fitted
    flows = " and ".join(
        f"{'takes more' if carrier in fitted.unit.inputs else 'gives less'} `{carrier}` than its "
        f"curve says in {count} of {schedule.load.size} timesteps"
        for carrier, count in schedule.strays().items()
    )
    if fitted.automatic:
        mend = "There was no time left to solve it exactly: allow more."
    elif fitted.formulation == "bounds":
        mend = "`bounds` allows that where it pays. Use the formulation `auto` or `sos2`."
    else:
        mend = "The solver's tolerances allowed that. Lower its `flow_cap_max` towards its size."
    return f"{fitted.unit.name} {flows}, so the objective may be too good. {mend}"
