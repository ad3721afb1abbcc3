"""The plant of a result, in machines. It is what `design.csv` lists.

Calliope gives every carrier of every tech a `flow_cap`. Where that costs nothing, a solver leaves
it anywhere above the peak flow, and it says nothing about the plant.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.plant import each
from calliope_ext.model.units.unit import FittedUnit
from calliope_ext.results.flows import SOLVER_NOISE
from calliope_ext.results.horizon import YEAR, Horizon
from calliope_ext.results.placed_tech import VARIABLES, PlacedTech, placed_techs

# A capacity only follows its peak flow if one as large as the model's largest flow would cost less
# than this share of the turnover. These are part of what `design.csv` means, and tune no solver.
_CHEAP_SUPPLY = 0.002
_CHEAP_PLANT = 1e-5


@dataclass(frozen=True)
class Equipment:
    """One tech at one node, built or not."""

    node: str
    tech: str
    name: str
    kind: str
    """Its base tech in Calliope."""
    carrier: str
    """The carrier that `capacity` is of."""
    sizes: Mapping[str, float]
    """`capacity`, `storage`, `area` and `source`, as far as they say something about the plant."""
    machines: tuple[float, ...]
    """The capacity of each machine that is built, largest first."""
    existing: bool
    """Whether the model has no investment cost for it."""
    link_to: str | None = None
    candidates: int = 0
    """How many machines of their own sizes it could have had."""
    chosen: bool = True
    """False if `sizes` are only the model's limits, up to which the plant is free to use."""
    may_grow: bool = False
    """Whether `capacity` only follows the peak flow, as more of it costs next to nothing."""
    other_capacities: Mapping[str, float] = field(default_factory=dict)
    """By carrier, the capacities other than that of `carrier` which have a price."""
    modes: tuple["Equipment", ...] = ()
    """The same machines in each of their other modes."""

    @property
    def capacity(self) -> float | None:
        return self.sizes.get("capacity")

    @property
    def storage(self) -> float | None:
        return self.sizes.get("storage")

    @property
    def built(self) -> bool:
        return any(self.sizes.values())


def equipment(
    inputs: xr.Dataset, results: xr.Dataset, units: Iterable[FittedUnit]
) -> list[Equipment]:
    """All plant that a result has or could have had. A grid or a demand at no price is none."""
    solved = _SolvedSizes(inputs, results)
    units = list(units)
    found = (solved.equipment(placed) for placed in placed_techs(inputs, units))
    return [_with_modes(one, inputs, units) for one in found if one.sizes]


def _with_modes(host: Equipment, inputs: xr.Dataset, units: list[FittedUnit]) -> Equipment:
    modes = []
    for unit in (one.unit for one in units if one.unit.host == (host.node, host.tech)):
        size = unit.plant.mode_size
        mode = replace(
            host,
            tech=unit.tech,
            name=str(TechAtNode(inputs, *unit.place).value("name") or unit.tech),
            carrier=unit.carrier,
            sizes={"capacity": size * (host.capacity or 0.0)},
            machines=tuple(size * machine for machine in host.machines),
            other_capacities={},
        )
        modes.append(mode)
    return replace(host, modes=tuple(modes))


def _has_upkeep(placed: PlacedTech, carrier: str) -> bool:
    return any(placed.at.values("cost_om_annual", carrier))


def _is_paid_for(placed: PlacedTech, carrier: str) -> bool:
    """Whether the capacity on this carrier has a price or an upkeep."""
    return placed.has_price("capacity", carrier) or _has_upkeep(placed, carrier)


class _SolvedSizes:
    """Reads each tech's sizes from a solved model, and tells those that mean something."""

    def __init__(self, inputs: xr.Dataset, results: xr.Dataset) -> None:
        self._inputs, self._results = inputs, results
        flows = np.fmax(results.flow_out, results.flow_in) / inputs.timestep_resolution
        self._largest_flow = float(flows.max())
        self._hours = Horizon.of(inputs).hours
        cost = results.get("cost", xr.DataArray(0.0))
        self._turnover = float(abs(cost * self._weights).sum())

    @property
    def _weights(self) -> xr.DataArray:
        return self._inputs.get("objective_cost_weights", xr.DataArray(1.0)).fillna(1.0)

    def equipment(self, placed: PlacedTech) -> Equipment:
        at = placed.at
        sizes = {m: self._size(placed, m) for m in placed.measures if self._is_chosen(placed, m)}
        if placed.is_bought and not sizes:
            main = "storage" if placed.kind == "storage" else "capacity"
            sizes = {main: self._size(placed, main)}
        sizes = {measure: size for measure, size in sizes.items() if not math.isnan(size)}
        chosen = bool(sizes)
        if not chosen and placed.kind not in ("supply", "demand"):
            most = {measure: placed.limits(measure)[1] for measure in placed.measures}
            sizes = {measure: size for measure, size in most.items() if size < math.inf}
        is_empty = sizes.get("storage") == 0 and placed.kind == "storage"
        if is_empty and not _is_paid_for(placed, placed.carrier):
            sizes = dict.fromkeys(sizes, 0.0)
        machines = placed.machines()
        return Equipment(
            at.node,
            at.tech,
            str(at.value("name") or at.tech),
            placed.kind,
            placed.carrier,
            sizes,
            self._machines(placed, sizes.get("capacity", 0.0)),
            existing=not placed.is_investment,
            link_to=placed.nodes[1] if placed.nodes[1:] else None,
            candidates=machines.count if machines.own_sizes else 0,
            chosen=chosen,
            may_grow=chosen and "capacity" in sizes and self._may_grow(placed),
            other_capacities=self._other_capacities(placed),
        )

    def _other_capacities(self, placed: PlacedTech) -> dict[str, float]:
        priced = [
            carrier
            for carrier in placed.carriers
            if carrier != placed.carrier and _is_paid_for(placed, carrier)
        ]
        sizes = {carrier: self._size(placed, "capacity", carrier) for carrier in priced}
        return {carrier: size for carrier, size in sizes.items() if not math.isnan(size)}

    def _is_chosen(self, placed: PlacedTech, measure: str) -> bool:
        """Whether a size says something about the plant, and is not just left above a flow."""
        least, most = placed.limits(measure)
        upkeep = measure == "capacity" and _has_upkeep(placed, placed.carrier)
        in_units = measure in ("capacity", "storage") and placed.machines(measure).catalogue_size
        return bool(
            placed.has_price(measure)
            or placed.shapes_operation(measure)
            or upkeep
            or in_units
            or (least == most > 0 and placed.kind not in ("supply", "demand"))
        )

    def _may_grow(self, placed: PlacedTech) -> bool:
        """Whether more capacity costs next to nothing, and would not change how the tech runs."""
        least, most = placed.limits("capacity")
        in_steps = placed.machines().catalogue_size or placed.cost_curve("capacity") is not None
        if placed.shapes_operation("capacity") or in_steps or least == most:
            return False
        at = placed.at

        def price(name: str) -> float:
            return float(abs(at.array(name, placed.carrier) * self._weights).sum())

        distance = at.number("distance") or 1.0
        outlay = price("cost_flow_cap") + price("cost_flow_cap_per_distance") * distance
        rate = float(at.array("cost_depreciation_rate").fillna(0).max())
        if not rate:  # an upper estimate of the annuity
            interest = float(at.array("cost_interest_rate").fillna(0).max())
            rate = 1 / (at.number("lifetime") or 1.0) + interest
        rate += float(at.array("cost_om_annual_investment_fraction").fillna(0).max())
        cost = (outlay * rate + price("cost_om_annual")) * self._hours / YEAR
        share = _CHEAP_SUPPLY if placed.kind == "supply" else _CHEAP_PLANT
        return cost * self._largest_flow <= share * self._turnover

    def _size(self, placed: PlacedTech, measure: str, carrier: str | None = None) -> float:
        name = VARIABLES[measure]
        given = self._results if name in self._results else self._inputs  # as in operate mode
        size = TechAtNode(given, placed.at.node, placed.at.tech).number(
            name, carrier or placed.carrier
        )
        return math.nan if size is None else self._rounded(size)

    def _machines(self, placed: PlacedTech, capacity: float) -> tuple[float, ...]:
        machines = placed.machines()
        if machines.own_sizes and each("flow_cap") in self._results:
            at = TechAtNode(self._results, placed.at.node, placed.at.tech)
            sizes = at.array(each("flow_cap"), placed.carrier).dropna("curve_machines").values
            return tuple(sorted(filter(None, map(self._rounded, sizes)), reverse=True))
        size = machines.catalogue_size
        count = round(capacity / size) if size else machines.count
        return (capacity / count,) * count if capacity and count else ()

    def _rounded(self, size: float) -> float:
        return float(f"{size:.12g}") if size > SOLVER_NOISE * self._largest_flow else 0.0
