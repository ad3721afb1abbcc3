"""All that one curve file says, and matching it to a tech's carriers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from calliope_ext.curves.binding import Binding, Carriers
from calliope_ext.curves.curve import Curve, ratio_of
from calliope_ext.curves.multipliers import Multipliers, derated
from calliope_ext.curves.temperatures import TemperatureTable, separable_form
from calliope_ext.errors import InputError
from calliope_ext.tables.names import INPUT
from calliope_ext.tables.sheet import ColumnError

_SCALARS = (
    "from_efficiency",
    "relative",
    "on_off",
    "basis",
    "question",
    "heating_values",
    "as_rated",
    "cycling",
    "rating",
)
_LISTS = ("sizes", "optional", "readings")


@dataclass(frozen=True, eq=False)
class CurveSet:
    """One curve, or one for each of several ascending unit `sizes`, and any time multipliers.

    `from_efficiency` says that the column `input` is load over a tabled efficiency or COP.
    `relative` says that the curves give a shape alone, which the tech's own efficiency scales.
    """

    curves: tuple[Curve, ...]
    sizes: tuple[float, ...] = ()
    multipliers: Multipliers | None = None
    from_efficiency: bool = False
    relative: bool = False
    on_off: bool = False
    """Whether the machine runs only at full load. Its curves are then lines from the origin."""
    basis: str = ""
    """The flow that the file measures its load on, if it says so."""
    optional: tuple[str, ...] = ()
    """A datasheet's columns, which a tech need not use."""
    table: TemperatureTable | None = None
    """The true table, where curve and multipliers only come near it."""
    question: str = ""
    """What a model must settle before it can use the set."""
    readings: tuple[str, ...] = ()
    """How each column was read, in words."""
    files: tuple[str, ...] = ()
    """The files that were read."""
    heating_values: Mapping[str, str] = field(default_factory=dict)
    """`LHV` or `HHV` by column, for the fuels whose source says which."""
    as_rated: Mapping[str, float] = field(default_factory=dict)
    """Each flow at full load as rated, where the curve is that at other, fixed conditions."""
    draft: Callable[[str], str] | None = field(default=None, repr=False)
    """For a refusal over a table's columns, a YAML curve file that could mend it."""
    cycling: float | None = None
    """The Cd of a water unit by which the source has the machine cycle below its minimum load."""
    rating: float | None = None
    """The capacity in kW that the source describes, if it says so."""

    @property
    def min_load(self) -> float:
        """The lowest load that every size covers."""
        return 1.0 if self.on_off else max(curve.min_load for curve in self.curves)

    def from_load(self, min_load: float) -> Self:
        """The part of every curve from `min_load` up."""
        if self.on_off:
            return self
        return replace(self, curves=tuple(curve.from_load(min_load) for curve in self.curves))

    def at(self, column: str, load: ArrayLike, size: ArrayLike | None = None) -> np.ndarray:
        """Flow per unit of capacity at each load, before any time multiplier.

        Between two sizes the absolute flow is linear in size; beyond them the nearest one holds.
        """
        if len(self.curves) == 1:
            return self.curves[0].at(column, load)
        if size is None:
            raise ValueError("This curve depends on the unit's size: give `size`.")
        within = np.clip(np.asarray(size, dtype=float), self.sizes[0], self.sizes[-1])
        flows = [
            np.interp(within, self.sizes, own) * curve.at(column, load)
            for own, curve in zip(np.diag(self.sizes), self.curves, strict=True)
        ]
        return np.sum(flows, axis=0) / within

    def deviation(
        self, column: str, starts: np.ndarray, hours: np.ndarray
    ) -> Callable[[np.ndarray], np.ndarray]:
        """Return the true flow over what curve and multiplier give, for a load in each timestep.

        That is 1, except for a table over temperature whose shape changes with it.
        """
        if self.table is None:
            return np.ones_like
        grid, factors = self.table.curves[0].load, self.table.deviation(column, starts, hours)
        steps = np.arange(len(factors))
        # Flows are straight between loads, and their ratio is not.
        shape = self.curves[0].at(column, grid)

        def at(load: np.ndarray) -> np.ndarray:
            place = np.interp(load, grid, np.arange(grid.size))
            low = np.minimum(place.astype(int), grid.size - 2)
            below, above = (low + 1 - place) * shape[low], (place - low) * shape[low + 1]
            true = below * factors[steps, low] + above * factors[steps, low + 1]
            return ratio_of(true, below + above, 1)

        return at

    def lacks(self, load_carrier: str, inputs: Sequence[str], outputs: Sequence[str]) -> list[str]:
        """A tech's other carriers that no column gives."""
        return self._binding("", load_carrier, inputs, outputs).missing

    def for_tech(
        self, tech: str, load_carrier: str, inputs: Sequence[str], outputs: Sequence[str]
    ) -> "CurveSet":
        """The set with one column for each of a tech's carriers but `load_carrier`.

        `inputs` and `outputs` may hold `load_carrier` or leave it out.
        """
        binding = self._binding(tech, load_carrier, inputs, outputs)
        try:
            binding.check()
        except ColumnError as error:
            raise InputError(f"{error}{self.draft(str(error)) if self.draft else ''}") from None
        curves = tuple(binding.convert(curve)[0] for curve in self.curves)
        table, multipliers = self.table, self.multipliers
        if table and multipliers and table.conditions is not None:
            members, sizes = zip(*map(binding.convert, table.curves), strict=True)
            capacity = np.multiply(table.capacity, sizes) / binding.convert(self.curves[0])[1]
            kept = [] if binding.inverted else table.by_efficiency
            conditions = table.conditions
            table = TemperatureTable.of(
                table.axes,
                members,
                capacity.tolist(),
                by_efficiency=tuple(at for name, at in binding.columns.items() if name in kept),
                conditions=conditions,
            )
            like, states = curves[0].on_loads(table.curves[0].load), table.at(conditions.to_numpy())
            curve, multipliers, _ = separable_form(
                like, states, conditions.index, multipliers.source
            )
            curves = (curve,)
        elif multipliers:
            unused = set(self.optional) - set(binding.columns)
            multipliers = multipliers.renamed(binding.columns, unused, binding.inverted).for_tech(
                tech, binding.others, binding.given_out
            )
        column = binding.rebased_on or ""
        if column in self.as_rated:  # capacity is this flow, as rated
            factor = self.curves[0].flows[column][-1] / self.as_rated[column]
            multipliers = derated(multipliers, factor, self.curves[0].source)
        per_rated = binding.convert(self.curves[0])[1]
        if binding.inverted:
            per_rated = self.curves[0].flows[INPUT][-1]
        carriers = {self.basis: load_carrier} | binding.named | binding.columns
        return replace(
            self,
            curves=curves,
            multipliers=multipliers,
            table=table,
            from_efficiency=False,
            basis="",
            optional=(),
            heating_values={
                carriers[n]: of for n, of in self.heating_values.items() if n in carriers
            },
            as_rated={},
            rating=self.rating and self.rating * float(per_rated),
            draft=None,
            readings=(*self.readings, *binding.readings()),
        )

    def _binding(
        self, tech: str, load_carrier: str, inputs: Sequence[str], outputs: Sequence[str]
    ) -> Binding:
        if load_carrier not in (*inputs, *outputs):
            if inputs:
                outputs = [*outputs, load_carrier]
            else:
                inputs = [load_carrier]
        can_rebase = not self.sizes and bool(
            self.table or not (self.multipliers and self.multipliers.flows)
        )
        file = (self.table or self).curves, self.basis, self.from_efficiency, self.optional
        return Binding(*file, can_rebase, tech, load_carrier, Carriers(inputs, outputs))

    def to_dict(self) -> dict[str, Any]:
        """The whole set, ready for JSON."""
        return {
            "curves": [curve.to_dict() for curve in self.curves],
            "multipliers": self.multipliers and self.multipliers.to_dict(),
            "table": self.table and self.table.to_dict(),
            **{name: getattr(self, name) for name in _SCALARS},
            **{name: list(getattr(self, name)) for name in _LISTS},
            "files": [{"source": name} for name in self.files],
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`."""
        simple: dict[str, Any] = {name: data[name] for name in _SCALARS if name in data}
        simple |= {name: tuple(data.get(name, ())) for name in _LISTS}
        return cls(
            tuple(Curve.from_dict(curve) for curve in data["curves"]),
            multipliers=data["multipliers"] and Multipliers.from_dict(data["multipliers"]),
            table=TemperatureTable.from_dict(data["table"]) if data.get("table") else None,
            files=tuple(file["source"] for file in data.get("files", ())),
            **simple,
        )
