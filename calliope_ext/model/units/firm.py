"""N+1: each node's `firm_demand`, and what each tech's capacity counts towards it."""

import functools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import calliope
import numpy as np

from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.model.units import efficiency_laws
from calliope_ext.model.units.efficiency_laws import Law
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.machines import Machines
from calliope_ext.model.units.own_efficiency import varies
from calliope_ext.model.units.unit import Unit
from calliope_ext.tables.names import listed

DEMAND, SHARE = "firm_demand", "firm_share"
_RATINGS = (
    ("cost_flow_cap_curve", "cost_flow_cap", "cost_flow_cap_per_distance", "cost_om_annual"),
    ("flow_cap_max", "flow_cap_per_unit"),
)
"""What makes a `flow_cap` a real size: a price, or else a limit. Any other may be anything."""


@dataclass(frozen=True)
class Firm:
    """A tech that counts."""

    machines: Machines
    rates: Mapping[str, float]
    """By output, the firm flow for each unit of the machines' capacity."""


def firm_demands(model: calliope.Model) -> dict[str, dict[str, float]]:
    """By node and carrier."""
    if DEMAND not in model.inputs:
        return {}
    given = model.inputs[DEMAND]
    if "carriers" not in given.dims or set(given.dims) - {"nodes", "carriers"}:
        raise InputError(
            f"`{DEMAND}` belongs to a node, and is indexed by carriers alone, as in `{DEMAND}: "
            "{data: ..., index: heat, dims: carriers}`."
        )
    demands: dict[str, dict[str, float]] = {}
    by_place = given.broadcast_like(model.inputs.nodes).transpose("nodes", ...).to_series()
    for (node, carrier), value in by_place.dropna().items():
        if isinstance(value, bool) or not (isinstance(value, int | float) and 0 <= value < np.inf):
            raise InputError(f"`{DEMAND}` at `{node}` is `{value}`. Give a number of 0 or more.")
        if value:
            demands.setdefault(node, {})[carrier] = float(value)
    return demands


def check_reserve(node: str, carrier: str, techs: Mapping[str, Firm]) -> None:
    """Refuse a firm demand that would leave nothing, whatever is built."""
    counting = {tech: firm.machines for tech, firm in techs.items() if carrier in firm.rates}
    if sum(2 if one.catalogue_size else one.count for one in counting.values()) < 2:
        which = f"only one machine, of {listed(counting)}," if counting else "no tech"
        raise InputError(
            f"`{node}` has a `{DEMAND}` for `{carrier}`, and {which} counts towards it, so none "
            f"is left with one machine out. Give a `{SHARE}` to the techs without a part-load "
            "curve that should count, or allow more machines with `part_load_machines_max`."
        )


class FirmReader:
    def __init__(self, model: calliope.Model) -> None:
        self._model = model
        self._laws = functools.cache(functools.partial(efficiency_laws.find_laws, model))

    def read(self, at: TechAtNode, demanded: Sequence[str], unit: Unit | None) -> Firm | None:
        """None if the tech counts for nothing."""
        outs = at.carriers("carrier_out")
        shares = {name: _share(at, name, unit) for name in demanded if name in outs}
        if not (counting := [name for name in shares if shares[name]]):
            return None
        rated = unit.carrier if unit else _rated(at, counting)
        full = {name: self._full_load(at, rated, name, unit) for name in counting}
        if unknown := [name for name in counting if full[name] is None]:
            warnings.warn(
                f"`{at.tech}`: nothing ties its {listed(unknown)} to its capacity, which is of "
                f"`{rated}`, so that output does not count towards `{DEMAND}`. Tie them by a "
                "column in a curve, or a ratio in your math.",
                PartLoadWarning,
                stacklevel=2,
            )
        rates = {name: shares[name] * flow for name, flow in full.items() if flow and flow > 0}
        return Firm(Machines.of(at, rated, unit), rates) if rates else None

    def _full_load(self, at: TechAtNode, rated: str, name: str, unit: Unit | None) -> float | None:
        """An output for each unit of capacity: the least at any size and time."""
        if name == rated:
            return 1.0 if unit else min(at.values("flow_out_parasitic_eff", name), default=1.0)
        given = {
            flow: min(float(curve.flows[flow][-1]) for curve in unit.curve.curves)
            for flow in (unit.flows if unit else ())
            if unit
        }
        if name in given:
            return given[name]
        laws = self._laws().get((at.node, at.tech), [])
        if any(varies(at, parameter) for law in laws for parameter in law.parameters):
            names = {law.constraint for law in laws}
            laws = efficiency_laws.laws_over_time(self._model, at.tech, names)[at.node, at.tech]
        laws = [law for law in laws if not (unit and law.constraint in unit.replaces)]
        laws += [
            Law("", None, {rated: np.array([ratio]), flow: -np.ones(1)}, frozenset())
            for flow, ratio in given.items()
        ]
        others = sorted({name, *(flow for law in laws for flow in law.factors)} - {rated})
        ratios = efficiency_laws.ratios(laws, rated, others)
        return float(ratios[name].min()) if ratios else None


def _share(at: TechAtNode, carrier: str, unit: Unit | None) -> float:
    share = at.value(SHARE, carrier)
    if share is None:
        return _least_multiplier(at, unit, carrier) if unit else 0.0
    if isinstance(share, str) or not 0 <= share <= 1:
        raise InputError(f"`{SHARE}` is `{share}`. Give a share from 0 to 1.")
    return float(share)


def _least_multiplier(at: TechAtNode, unit: Unit, carrier: str) -> float:
    """On an output at full load, while the model's horizon lasts."""
    multipliers = unit.curve.multipliers
    factors = [multipliers.capacity, multipliers.flows.get(carrier)] if multipliers else []
    if not (series := [factor for factor in factors if factor is not None]):
        return 1.0
    product = functools.reduce(lambda a, b: a * b, series)
    if not product.index.hasnans:  # or it holds throughout
        starts = at.inputs.indexes["timesteps"]
        end = starts[-1] + np.timedelta64(int(3600 * at.inputs.timestep_resolution[-1]), "s")
        first = max(product.index.searchsorted(starts[0], "right") - 1, 0)
        product = product.iloc[first : max(product.index.searchsorted(end), first + 1)]
    return float(product.min())


def _rated(at: TechAtNode, counting: list[str]) -> str:
    """The carrier whose `flow_cap` is the size of a tech without a part-load curve."""
    carriers = [*counting, *at.carriers("carrier_out"), *at.carriers("carrier_in")]
    carriers = [name for name in carriers if name in at.inputs.indexes["carriers"]]
    if (named := at.value("part_load_carrier")) in carriers:
        return str(named)
    for keys in _RATINGS:
        for name in carriers:
            if any(value and value != np.inf for key in keys for value in at.values(key, name)):
                return name
    return counting[0]
