"""A tech with several inputs: a mix of fuels under one column, or a column for each."""

import warnings
from collections.abc import Sequence

from calliope_ext.curves import CurveSet
from calliope_ext.errors import InputError, Note, PartLoadWarning
from calliope_ext.model.units.efficiency_laws import Law, settle
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.unit import Unit
from calliope_ext.tables.names import listed


def fuel_mix(
    at: TechAtNode, table: CurveSet, carrier: str, laws: Sequence[Law]
) -> tuple[str | None, dict[str, float]]:
    """The input that the curve's one column of fuel stands under, and the worth of the others.

    In Calliope any input will do, unless the user's own `laws` say how much of it is drawn.
    """
    ins, outs = at.carriers("carrier_in"), at.carriers("carrier_out")
    lacking = table.lacks(carrier, ins, outs) if len(ins) > 1 else []
    tied = {name for law in laws if len(own := set(law.factors) & set(ins)) == 1 for name in own}
    free = [name for name in ins if name in lacking and name not in tied]
    if not free or settle(laws, lacking):
        return None, {}
    given = [name for name in ins if name not in lacking]
    free.sort(key=lambda name: -_efficiency(at, name))
    fitting = [name for name in free if name not in table.lacks(carrier, [*given, name], outs)]
    if not fitting and len(given) != 1:
        return None, {}
    mixed = (fitting or given)[0]
    own_efficiency = _efficiency(at, mixed)
    worth = {name: _efficiency(at, name) / own_efficiency for name in free if name != mixed}
    return (mixed if worth else None), worth


def say_how_drawn(unit: Unit) -> None:
    """Whether several inputs are alternatives is too easily mistaken to be left unsaid."""
    plant, flows = unit.plant, unit.curve.curves[0].flows
    kind: type[Warning] = Note
    drawn = [name for name in unit.inputs if flows[name].any()]
    if plant.mixed:
        message = (
            f"{unit.curve_path} has one column for {listed([plant.mixed, *plant.other_fuels])}, "
            "so any mix of them will do, as in Calliope. For an input that is drawn as well, give "
            "the curve a column of its own."
        )
    elif len(drawn) > 1:
        message = (
            f"{unit.curve_path} has a column for each of {listed(drawn)}, so the unit draws all of "
            "them at once. If any one of them will do, as without a curve, keep only one column."
        )
        alike = len({flows[name].tobytes() for name in drawn}) < len(drawn)
        kind = PartLoadWarning if alike else Note
    else:
        return
    warnings.warn(f"`{unit.tech}`: {message}", kind, stacklevel=2)


def _efficiency(at: TechAtNode, name: str) -> float:
    """An input's `flow_in_eff`, where that tells it from the tech's other inputs."""
    values = at.array("flow_in_eff").fillna(1)
    if "carriers" not in values.dims:
        return 1.0
    ins = values.sel(carriers=at.carriers("carrier_in"))
    shares = ins.sel(carriers=name) / ins.max("carriers")
    if not 0 < shares.max() <= shares.min() * (1 + 1e-9):
        raise InputError(
            f"the curve stands for any mix of the inputs, and the `flow_in_eff` of `{name}` is 0 "
            "or changes with time against the others'. Make it a constant above 0, or give the "
            "curve a column for each input."
        )
    return float(shares.max())
