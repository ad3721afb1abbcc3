"""What a model says of each tech's size, before any solve: what measures it, and what it costs."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import xarray as xr

from calliope_ext.model.units.keys import TechAtNode, active_places
from calliope_ext.model.units.machines import Machines
from calliope_ext.model.units.unit import FittedUnit, Unit

VARIABLES = {
    "capacity": "flow_cap",
    "storage": "storage_cap",
    "area": "area_use",
    "source": "source_cap",
}
"""Calliope's variable for each measure of size."""

HELD = "part_load_held"
"""The name of the math that holds a design, whose inputs are as `part_load_held_flow_cap_min`."""

_PURCHASE = ("cost_purchase", "cost_purchase_per_distance")
_AREA = ("area_use_min", "area_use_max", "area_use_per_flow_cap")


@dataclass(frozen=True)
class PlacedTech:
    """A tech at a node, where plant may stand. A link is placed at the node it leads from."""

    at: TechAtNode
    unit: Unit | None

    @property
    def kind(self) -> str:
        """Calliope's base tech."""
        return str(self.at.value("base_tech"))

    @property
    def nodes(self) -> tuple[str, ...]:
        """The tech's node, or both ends of a link."""
        is_link = self.kind == "transmission"
        return (self.at.node, self.at.value("link_to")) if is_link else (self.at.node,)

    @cached_property
    def carriers(self) -> list[str]:
        """The carriers that have a `flow_cap`, outputs first."""
        inputs = [] if self.kind == "supply" else self.at.carriers("carrier_in")
        return list(dict.fromkeys([*self.at.carriers("carrier_out"), *inputs]))

    @cached_property
    def carrier(self) -> str:
        """The carrier whose `flow_cap` is the tech's capacity."""
        if self.unit:
            return self.unit.slot(self.unit.carrier)
        named = ("part_load_cost_carrier", "part_load_firm_carrier")
        return max(
            self.carriers,
            key=lambda carrier: (
                any({True, carrier} & {*self.at.values(key, carrier)} for key in named),
                self.has_price("capacity", carrier),
                self.limits("capacity", carrier)[1] < math.inf,
            ),
        )

    @cached_property
    def measures(self) -> list[str]:
        """The measures of size, among `VARIABLES`, that the tech has."""
        has = {
            "capacity": True,
            "storage": self.kind == "storage" or True in self.at.values("include_storage"),
            "area": self._is_per("area") or any(map(self.at.values, _AREA)),
            "source": self.kind == "supply",
        }
        return [measure for measure in VARIABLES if has[measure]]

    def machines(self, measure: str = "capacity") -> Machines:
        """How the tech's capacity, or its storage, is made up of machines."""
        carrier = self.carrier if measure == "capacity" else None
        return Machines.of(self.at, carrier, self.unit if carrier else None)

    def limits(self, measure: str, carrier: str | None = None) -> tuple[float, float]:
        """The least and the most of a size that the model allows."""
        carrier = carrier or self.carrier
        least, most = (self.at.number(f"{VARIABLES[measure]}_{e}", carrier) for e in ("min", "max"))
        return least or 0.0, math.inf if most is None else most

    def has_price(self, measure: str, carrier: str | None = None) -> bool:
        """Whether more of a size costs more to build."""
        carrier, name = carrier or self.carrier, VARIABLES[measure]
        keys = [f"cost_{name}", f"cost_{name}_per_distance"]
        if measure == "capacity":
            keys.append("part_load_cost_carrier")
        priced = any(any(self.at.values(key, carrier)) for key in keys)
        return priced or (measure == "storage" and self.cost_curve(measure) is not None)

    def cost_curve(self, measure: str) -> xr.Dataset | None:
        """The pieces of a size's cost curve by machine, if it has one, from `low` to `high`."""
        slope = self.at.array("part_load_cost_slope")
        if VARIABLES[measure] not in slope.coords.get("cost_curves", ()):
            return None
        ends = {end: self.at.array(f"part_load_cost_{end}") for end in ("low", "high")}
        curve = xr.Dataset({"slope": slope, **ends}).sel(cost_curves=VARIABLES[measure])
        return curve if curve.slope.notnull().any() else None

    def shapes_operation(self, measure: str) -> bool:
        """Whether a size does more than limit a flow, so that a larger would run differently."""
        if measure != "capacity":
            return measure == "area" and self._is_per("area")
        floored = any(self.at.values("flow_out_min_relative"))
        return bool(self.unit) or self._is_per("cap") or floored

    @property
    def is_bought(self) -> bool:
        """Whether to have any of it at all is a choice with a price."""
        is_integer = self.at.value("cap_method") == "integer"
        return is_integer and any(any(self.at.values(key)) for key in _PURCHASE)

    @property
    def is_investment(self) -> bool:
        """Whether the tech, or any of its sizes, has a price."""
        prices = [self.has_price("capacity", carrier) for carrier in self.carriers]
        return self.is_bought or any(prices) or any(map(self.has_price, self.measures))

    @property
    def is_held(self) -> bool:
        """Whether a design holds any of its sizes."""
        return any(self.at.values(f"{HELD}_{VARIABLES[one]}_min") for one in self.measures)

    def _is_per(self, what: str) -> bool:
        return f"per_{what}" in (self.at.value("source_unit"), self.at.value("sink_unit"))


def placed_techs(inputs: xr.Dataset, units: Iterable[FittedUnit]) -> list[PlacedTech]:
    """A model's active techs at their nodes, by tech and then by node. A mode is no plant."""
    by_place = {one.unit.place: one.unit for one in units}
    modes = {place for place, unit in by_place.items() if unit.host}
    return [
        PlacedTech(at, by_place.get((at.node, at.tech)))
        for at in active_places(inputs)
        if (at.node, at.tech) not in modes
        and (at.value("base_tech") != "transmission" or at.value("link_from") == at.node)
    ]


def left_free(inputs: xr.Dataset, units: Iterable[FittedUnit]) -> list[str]:
    """The names of the investments whose sizes were chosen by a run that held others."""
    return [
        one.at.name for one in placed_techs(inputs, units) if one.is_investment and not one.is_held
    ]
