"""The site behind a meter: its own plant, its demand, and the most that can pass the meter."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calliope_ext.errors import InputError
from calliope_ext.mip.matrix.problem import Floats
from calliope_ext.model.tariffs.in_place import KEY, TERMS
from calliope_ext.model.units.keys import TechAtNode

ASSUMED_TIMES_DEMAND = 10
"""A meter whose flow nothing limits is taken to pass at most this many times all peak demands."""

_SIGNS_OF_PLANT = (
    *("part_load_curve", "source_use_max", "source_use_equals"),
    *("cost_flow_cap", "cost_flow_cap_curve", "cost_purchase", "cost_source_cap", "cost_area_use"),
)


@dataclass(frozen=True)
class Site:
    """Energies are by timestep, and infinite where the model's inputs set no limit."""

    meter: TechAtNode
    places: Sequence[TechAtNode]
    """Every tech of the model, at each of its nodes."""
    uncapped: Collection[tuple[str, str]] = ()
    """The nodes and techs whose curves let a flow exceed its `flow_cap`."""

    @cached_property
    def carrier(self) -> str:
        return self.meter.carriers("carrier_out")[0]

    @cached_property
    def hours(self) -> Floats:
        return self.meter.inputs.timestep_resolution.values.astype(float)

    @cached_property
    def nodes(self) -> set[str]:
        """The meter's node, and those that links of its carrier join to it."""
        links = [at for at in self._with("carrier_out") if _kind(at) == "transmission"]
        nodes = {self.meter.node}
        while True:
            reaching = {at.tech for at in links if at.node in nodes}
            joined = nodes | {at.node for at in links if at.tech in reaching}
            if joined == nodes:
                return nodes
            nodes = joined

    @cached_property
    def plant(self) -> list[TechAtNode]:
        """The techs whose output may be exported. Stores and other purchases are not among them."""
        givers = [at for at in self._with("carrier_out") if at.node in self.nodes]
        if TERMS in self.meter.inputs:  # which has the answer, and has lost the keys of curves
            return [at for at in givers if True in at.values("tariff_own_plant", self.carrier)]
        return list(filter(_is_plant, givers))

    @cached_property
    def demand(self) -> Floats:
        """What the site's demand techs must take."""
        sinks = [at for at in self._with("carrier_in") if at.node in self.nodes]
        return sum(map(self._demand_of, sinks), np.zeros(self.hours.size))

    @cached_property
    def import_most(self) -> Floats:
        """What the meter can deliver, and the techs at its node can take."""
        takers = [at for at in self._with("carrier_in") if at.node == self.meter.node]
        taken = sum(map(self._most_in, takers), np.zeros(self.hours.size))
        return np.minimum(self._most_out(self.meter), taken)

    @cached_property
    def export_most(self) -> Floats:
        """What the plant can give beyond the demand, while the meter takes nothing in."""
        givers = [at for at in self._with("carrier_out") if at.node in self.nodes]
        givers = [at for at in givers if at is not self.meter and _kind(at) != "transmission"]
        surplus = sum(map(self._most_out, givers), -self.demand)
        return np.minimum(self.generation_most, np.maximum(surplus, 0.0))

    @cached_property
    def generation_most(self) -> Floats:
        """What the plant can give, within the meter's `export_max`."""
        generated = sum(map(self._most_out, self.plant), np.zeros(self.hours.size))
        return np.minimum(generated, self.series(self.meter, "export_max", np.inf))

    @cached_property
    def assumed_power(self) -> float:
        """A limit on the meter that no sensible design comes near."""
        peaks = [(self._demand_of(at) / self.hours).max() for at in self.places]
        capacities = [
            self._capacity(at).max()
            for side in ("carrier_in", "carrier_out")
            for at in self._with(side)
            if at.node in self.nodes and _kind(at) != "demand"
        ]
        if not any(peaks):
            raise InputError(
                "its tariff is not convex, so the flows through it need limits. Give it a "
                "`flow_cap_max`, and an `export_max` if it takes export."
            )
        known = sum(capacity for capacity in capacities if capacity < np.inf)
        return float(f"{ASSUMED_TIMES_DEMAND * sum(peaks) + known:.3g}")

    def series(self, at: TechAtNode, name: str, default: float, cost_class: str = "") -> Floats:
        """An input of a tech for the meter's carrier, in each timestep."""
        array = at.array(name, self.carrier)
        if "costs" in array.dims:
            array = array.reindex(costs=[cost_class]).squeeze("costs")
        values = np.broadcast_to(array.values.astype(float), self.hours.size)
        return np.where(np.isnan(values), default, values)

    def _with(self, side: str) -> list[TechAtNode]:
        return [at for at in self.places if at.values(side, self.carrier) == [True]]

    def _demand_of(self, at: TechAtNode) -> Floats:
        if _kind(at) != "demand" or at.value("sink_unit") not in (None, "absolute"):
            return np.zeros(self.hours.size)
        return self.series(at, "sink_use_equals", 0.0) / self.series(at, "flow_in_eff", 1.0)

    def _capacity(self, at: TechAtNode) -> Floats:
        if (at.node, at.tech) in self.uncapped:
            return np.full(self.hours.size, np.inf)
        key = "flow_cap" if at.values("flow_cap", self.carrier) else "flow_cap_max"
        return self.series(at, key, np.inf)

    def _most_in(self, at: TechAtNode) -> Floats:
        most = self._capacity(at) * self.hours
        if _kind(at) != "demand" or at.value("sink_unit") not in (None, "absolute"):
            return most
        return np.minimum(most, self._use(at, "sink") / self.series(at, "flow_in_eff", 1.0))

    def _use(self, at: TechAtNode, end: str) -> Floats:
        """The most that a tech's `source` gives or its `sink` takes."""
        exact = self.series(at, f"{end}_use_equals", np.nan)
        return np.where(np.isnan(exact), self.series(at, f"{end}_use_max", np.inf), exact)

    def _most_out(self, at: TechAtNode) -> Floats:
        capacity = self._capacity(at)
        most = capacity * self.hours
        has_curve = any(at.values("part_load_curve") + at.values("part_load_carrier"))
        if _kind(at) != "supply" or at.value("include_storage") or has_curve:
            return most
        source = self._use(at, "source")
        sizes = {"per_cap": capacity, "per_area": self.series(at, "area_use_max", np.inf)}
        size = sizes.get(at.value("source_unit"), np.ones(self.hours.size))
        for name in ("source_eff", "flow_out_eff", "flow_out_parasitic_eff"):
            source = source * self.series(at, name, 1.0)
        given = (source > 0) & (size > 0)
        return np.minimum(most, np.multiply(source, size, where=given, out=np.zeros(most.size)))


def _kind(at: TechAtNode) -> str:
    return str(at.value("base_tech"))


def _is_plant(at: TechAtNode) -> bool:
    """A supply that has a price and nothing that plant has is another purchase."""
    if _kind(at) != "supply":
        return _kind(at) == "conversion"
    if at.values(KEY):
        return False
    is_priced = any(any(at.values(key)) for key in ("cost_flow_out", "cost_source_use"))
    return not is_priced or any(at.values(key) for key in _SIGNS_OF_PLANT)
