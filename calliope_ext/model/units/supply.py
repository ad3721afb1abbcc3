"""A curve on a supply tech, whose one input is its source."""

from dataclasses import replace

from calliope_ext.curves import CurveSet
from calliope_ext.model.units.plant import SOURCE
from calliope_ext.tables.names import plain


def with_source(curve: CurveSet, output: str) -> CurveSet:
    """The curve with its column of fuel, whatever that is called, as the column of the source."""
    fuels = [name for name in curve.curves[0].flows if plain(name) != plain(output)]
    if curve.table or len(fuels) != 1 or not curve.lacks(output, [SOURCE], [output]):
        return curve
    return _renamed(curve, fuels[0], SOURCE, flows=True)


def by_slot(curve: CurveSet, output: str) -> CurveSet:
    """The curve with its source's multipliers under the output, where Calliope will hold them."""
    return _renamed(curve, SOURCE, output, flows=False)


def _renamed(curve: CurveSet, old: str, new: str, flows: bool) -> CurveSet:
    def name_of(column: str) -> str:
        return new if plain(column) == plain(old) else column

    if flows:
        curves = (
            replace(one, flows={name_of(name): flow for name, flow in one.flows.items()})
            for one in curve.curves
        )
        curve = replace(curve, curves=tuple(curves))
    if curve.multipliers:
        series = {name_of(name): values for name, values in curve.multipliers.flows.items()}
        curve = replace(curve, multipliers=replace(curve.multipliers, flows=series))
    return curve
