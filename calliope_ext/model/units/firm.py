"""N+1: each node's `firm_demand`, and what each tech's capacity counts towards it."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import calliope
import numpy as np

from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.model.units.efficiency_laws import OwnLaws
from calliope_ext.model.units.firm_output import FirmLimit, full_load, multiplier, only_sends
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.machines import Machines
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
    """A tech that counts towards a firm demand."""

    machines: Machines
    rates: Mapping[str, float]
    """By output, the firm flow for each unit of the machines' capacity."""
    limits: Mapping[str, FirmLimit]
    """By name, what may hold the tech below its capacity."""


def firm_demands(model: calliope.Model) -> dict[str, dict[str, float]]:
    """Read the firm demands above 0, by node and carrier."""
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


def in_one_mode(techs: Mapping[str, Firm], units: Sequence[Unit]) -> dict[str, Firm]:
    """Let machines count towards each carrier only in the mode that gives the most of it.

    Args:
        techs: Those that count at a node.
        units: The units at that node.
    """
    rates = {tech: dict(firm.rates) for tech, firm in techs.items()}
    for host in units:
        sizes = {host.tech: 1.0, **host.plant.modes}
        outputs = [
            (rate * size, tech, carrier)
            for tech, size in sizes.items()
            for carrier, rate in rates.get(tech, {}).items()
        ]
        counted = set()
        for _, tech, carrier in sorted(outputs, reverse=True):
            if carrier in counted:
                del rates[tech][carrier]
            counted.add(carrier)
    return {tech: replace(firm, rates=rates[tech]) for tech, firm in techs.items() if rates[tech]}


def read_firm(
    at: TechAtNode, demanded: Sequence[str], unit: Unit | None, laws: OwnLaws
) -> Firm | None:
    """Work out what a tech gives towards the `demanded` carriers; None if that is nothing."""
    outputs = [name for name in demanded if name in at.carriers("carrier_out")]
    shares = {name: _share(at, name, unit) for name in outputs}
    counting = [name for name in outputs if shares[name]]
    if not counting:
        return None
    rated = unit.carrier if unit else _rated(at, counting)
    full = full_load(at, rated, counting, unit, laws)
    if unknown := [name for name in counting if name not in full.outputs]:
        warnings.warn(
            f"`{at.tech}`: nothing ties its {listed(unknown)} to its capacity, which is of "
            f"`{rated}`, so that output does not count towards `{DEMAND}`. Tie them by a "
            "column in a curve, or a ratio in your math.",
            PartLoadWarning,
            stacklevel=2,
        )
    rates = {name: shares[name] * flow for name, flow in full.outputs.items() if flow > 0}
    return Firm(Machines.of(at, rated, unit), rates, full.limits) if rates else None


def usable_capacity(at: TechAtNode, sizes: Callable[[str, str | None], float | None]) -> float:
    """Return the most of its capacity that a tech's other sizes let it use; infinite if any.

    Args:
        at: The tech in the inputs of a model that has the math for N+1.
        sizes: Gives the solved value of a variable for a carrier, as in `("flow_cap", "gas")` or
            `("storage_cap", None)`. A size that costs nothing counts at its limit instead, since
            a solve may leave it anywhere.
    """

    def size_of(variable: str, carrier: str | None) -> float:
        keys = (f"cost_{variable}", f"cost_{variable}_curve", f"{variable}_per_unit")
        is_chosen = any(any(at.values(key, carrier)) for key in keys)
        size = sizes(variable, carrier) if is_chosen else at.number(f"{variable}_max", carrier)
        return math.inf if size is None else size

    if only_sends(at):
        return 0.0
    allowed = at.array("part_load_firm_constant")
    if allowed.isnull().all():
        return math.inf
    terms: list[tuple[str, str | None]] = [("flow_cap", c) for c in at.inputs.indexes["carriers"]]
    terms += [(variable, None) for variable in ("storage_cap", "source_cap", "area_use")]
    for variable, carrier in terms:
        factors = at.array(f"part_load_firm_per_{variable}", carrier)
        if factors.notnull().any():
            allowed = allowed + (factors * size_of(variable, carrier)).fillna(0)
    return float(allowed.min())


def _share(at: TechAtNode, carrier: str, unit: Unit | None) -> float:
    share = at.value(SHARE, carrier)
    if share is None:
        return float(multiplier(at, unit, carrier).min()) if unit else 0.0
    if isinstance(share, str) or not 0 <= share <= 1:
        raise InputError(f"`{SHARE}` is `{share}`. Give a share from 0 to 1.")
    return float(share)


def _rated(at: TechAtNode, counting: list[str]) -> str:
    """Choose the carrier whose `flow_cap` is the size of a tech without a part-load curve."""
    carriers = [*counting, *at.carriers("carrier_out"), *at.carriers("carrier_in")]
    carriers = [name for name in carriers if name in at.inputs.indexes["carriers"]]
    if (named := at.value("part_load_carrier")) in carriers:
        return str(named)
    for keys in _RATINGS:
        for name in carriers:
            if any(value and value != np.inf for key in keys for value in at.values(key, name)):
                return name
    if at.value("base_tech") == "storage" and at.number("flow_cap_per_storage_cap_max") is None:
        raise InputError(
            f"the store has a `{SHARE}`, but nothing says what power it can give. Give it a "
            "`flow_cap_per_storage_cap_max`, a `flow_cap_max` or a `cost_flow_cap`."
        )
    return counting[0]
