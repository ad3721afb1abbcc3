"""A part-load unit, before and after fitting. Nothing here needs Calliope."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from functools import partial
from pathlib import Path
from typing import Any, Final, Literal, Self, get_args

import numpy as np

from calliope_ext.curves import CurveSet
from calliope_ext.curves.cycling import cycling_points
from calliope_ext.files import path_from, write_json
from calliope_ext.fitting import Breakpoints, Shape
from calliope_ext.formats import FORMAT_VERSION, read_versioned
from calliope_ext.model.units.plant import SOURCE, Plant

Formulation = Literal["bounds", "sos2", "triangles"]
FormulationChoice = Literal["auto", Formulation]
FORMULATIONS = get_args(FormulationChoice)
BANDS: Final = "bands"
"""In place of a formulation: the math leaves the flows open, for `truegap` to add their rows."""
Sizing = Literal["continuous", "catalogue", "given"]


@dataclass(frozen=True)
class Unit:
    """A tech with a part-load curve, at one node."""

    node: str
    """Where it stands."""
    tech: str
    """Its name in the model."""
    carrier: str
    """The carrier that load and capacity refer to."""
    inputs: tuple[str, ...]
    """The inputs that the curve gives."""
    outputs: tuple[str, ...]
    """The outputs that the curve gives: the by-products, where load is on an output."""
    load_on_input: bool
    """Whether the load is that of an input, and not of an output."""
    curve: CurveSet
    """The true curves, with a column for each of `inputs` and `outputs`."""
    curve_path: str
    """Its `part_load_curve`, as the model has it."""
    min_load: float
    """The least load while it is on, as a share of its capacity."""
    unit_size: float | None = None
    """The size of one catalogue unit; None where capacity is continuous."""
    constant_ratios: Mapping[str, float] | None = None
    """Each flow per unit of `carrier` as the model has it, if it states its own efficiency.

    Empty where that efficiency varies with time, or does not settle every flow.
    """
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The tech's own `method`, `breakpoints` and `formulation`, where it has them."""
    sizing: Sizing = "continuous"
    """How its capacity is chosen."""
    capacity_max: float | None = None
    """The most capacity that the unit can have, if the model limits it."""
    replaces: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The constraints that the curve stands in for, with their rows' carriers if they have any."""
    uncapped: Sequence[str] = ()
    """The carriers whose `flow_cap` would cut the curve short."""
    waste_can_pay: bool = True
    """False if burning surplus input provably gains nothing."""
    at_every_node: bool = False
    """Whether the tech has a curve wherever it stands."""
    scaled: bool = False
    """Whether the curve was scaled to the tech's own efficiency."""
    plant: Plant = field(default_factory=Plant)
    """Its keys for starts, minimum times, ramps and the like."""
    capacity_limits: Mapping[str, float] = field(default_factory=dict)
    """The tech's `flow_cap_max` by carrier, where that of the load carrier had to be derived."""

    @property
    def name(self) -> str:
        """Its tech and node, for a message."""
        return f"`{self.tech}` at `{self.node}`"

    @property
    def place(self) -> tuple[str, str]:
        """The node and the tech."""
        return self.node, self.tech

    @property
    def host(self) -> tuple[str, str] | None:
        """The `place` of the unit of whose machines this one is another mode."""
        return None if self.plant.mode_of is None else (self.node, self.plant.mode_of)

    @property
    def flows(self) -> tuple[str, ...]:
        """The carriers that the curve gives."""
        return self.inputs + self.outputs

    def slot(self, carrier: str) -> str:
        """Return the carrier under which Calliope holds a flow's data: for a source, the output."""
        return self.carrier if carrier == SOURCE else carrier

    def shape_for_bounds(self, carrier: str) -> Shape:
        """Return the way that a flow must bend for bounding lines to follow it."""
        return "convex" if carrier in self.inputs else "concave"

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `curves.json` holds them."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        return values | {"curve": self.curve.to_dict(), "plant": asdict(self.plant)}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Read what `to_dict` gave."""
        parsed: dict[str, Any] = {
            "inputs": tuple(data["inputs"]),
            "outputs": tuple(data["outputs"]),
            "curve": CurveSet.from_dict(data["curve"]),
            "plant": Plant.from_dict(data.get("plant", {})),
        }
        return cls(**{**data, **parsed})


def lowest_load(unit: Unit) -> float:
    """Return the least load while on, which is `min_load` unless the unit cycles."""
    if unit.plant.cycling is None:
        return unit.min_load
    return float(cycling_curve(unit, unit.carrier)[0][0])


def cycling_curve(unit: Unit, carrier: str, fitted: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Return loads up to the minimum, and a cycling unit's flow there as a share of that at it.

    Args:
        unit: A unit that may cycle.
        carrier: The flow.
        fitted: Give the few breakpoints that a solve uses, and not the true curve.
    """
    assert unit.plant.cycling is not None
    output, taken = cycling_points(unit.plant.cycling, unit.plant.cycles_in_air, fitted)

    def share(name: str) -> np.ndarray:
        is_input = unit.load_on_input if name == unit.carrier else name in unit.inputs
        return taken if is_input else output

    return unit.min_load * share(unit.carrier), share(carrier)


def size_max(unit: Unit, machine: int = 1) -> float:
    """Return the largest that a machine can be. Those of their own sizes count from the largest."""
    sharing = machine if unit.plant.own_sizes else unit.plant.machines
    most = math.inf if unit.capacity_max is None else unit.capacity_max / sharing
    return min(most, unit.plant.size_max or math.inf)


@dataclass(frozen=True)
class FittedUnit:
    """A unit with the straight pieces that stand for its curve in the optimisation."""

    unit: Unit
    """With its true curve."""
    method: str
    """Of the fit."""
    formulation: Formulation | Literal["bands"] | None
    """None for constant efficiency (`sve`), which needs no on/off state."""
    fits: tuple[dict[str, Breakpoints], ...]
    """Breakpoints by carrier: one set, or under `triangles` one for each size of the curve."""
    automatic: bool = False
    """Whether `auto` chose the formulation, and so may change it after a solve."""
    breakpoints: int | None = None
    """The most breakpoints that a fit was allowed."""

    @property
    def keeps_own_efficiency(self) -> bool:
        """Whether the optimisation has the tech as the model wrote it."""
        return self.formulation is None and self.unit.constant_ratios is not None

    def exactly(self) -> Self:
        """Return the same fit in a formulation that holds the flows on it even if waste pays."""
        if not self.automatic:
            return self
        formulation = "sos2" if self.formulation == "bounds" else self.formulation
        return replace(self, formulation=formulation, automatic=False)

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `curves.json` holds them."""
        return {
            "unit": self.unit.to_dict(),
            "method": self.method,
            "formulation": self.formulation,
            "fits": [{name: fit[name].to_dict() for name in fit} for fit in self.fits],
            "automatic": self.automatic,
            "breakpoints": self.breakpoints,
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Read what `to_dict` gave."""
        fits = tuple(
            {name: Breakpoints.from_dict(fit[name]) for name in fit} for fit in data["fits"]
        )
        return cls(**{**data, "unit": Unit.from_dict(data["unit"]), "fits": fits})


def unit_records(units: Iterable[FittedUnit], folder: Path) -> list[Any]:
    """Return the units in JSON's types, with the paths of their curves as seen from `folder`."""
    return [_with_sources(unit.to_dict(), partial(path_from, folder)) for unit in units]


def units_from(records: Iterable[Any], folder: Path) -> tuple[FittedUnit, ...]:
    """Read what `unit_records` gave for `folder`."""
    placed = (_with_sources(record, lambda name: (folder / name).resolve()) for record in records)
    return tuple(map(FittedUnit.from_dict, placed))


def write_units(path: Path, units: Iterable[FittedUnit], **more: Any) -> None:
    """Write units with their true curves and fits, as a run folder's `curves.json`."""
    records = unit_records(units, path.parent)
    write_json(path, {"format_version": FORMAT_VERSION, **more, "units": records})


def read_units(path: Path) -> tuple[FittedUnit, ...]:
    """Read what `write_units` wrote, in this release or an earlier one."""
    return units_from(read_versioned(path)["units"], path.parent)


def _with_sources(data: Any, change: Callable[[str], Path]) -> Any:
    """Copy a record, with `change` applied to the name of each file that a curve came from."""
    if isinstance(data, list):
        return [_with_sources(item, change) for item in data]
    if not isinstance(data, dict):
        return data
    changed = {}
    for key, value in data.items():
        if key == "source" and isinstance(value, str):
            changed[key] = change(value).as_posix()
        else:
            changed[key] = _with_sources(value, change)
    return changed
