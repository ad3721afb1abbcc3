"""All that one curve file says, and matching it to a tech's carriers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from calliope_ext.curves.curve import Curve
from calliope_ext.curves.multipliers import Multipliers
from calliope_ext.curves.names import INPUT, listed, plain, suggestion
from calliope_ext.errors import InputError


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

    @property
    def min_load(self) -> float:
        """The lowest load that every size covers."""
        return max(curve.min_load for curve in self.curves)

    def from_load(self, min_load: float) -> Self:
        """The part of every curve from `min_load` up."""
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

    def for_tech(
        self, tech: str, load_carrier: str, inputs: Sequence[str], outputs: Sequence[str]
    ) -> "CurveSet":
        """The set with one column for each of a tech's carriers but `load_carrier`.

        `inputs` and `outputs` may hold `load_carrier` or leave it out.
        """
        source = self.curves[0].source
        others = [carrier for carrier in (*inputs, *outputs) if carrier != load_carrier]
        given_out = tuple(carrier for carrier in outputs if carrier != load_carrier)
        carriers = self._carriers_by_column(tech, load_carrier, others)
        missing = [carrier for carrier in others if carrier not in carriers.values()]

        inverted = False
        if self.from_efficiency:
            load_on_input = load_carrier in inputs or not inputs
            if len(missing) != 1 or (missing[0] in given_out) != load_on_input:
                raise InputError(
                    f"{source}: an efficiency or COP column does not say which flow of tech "
                    f"`{tech}` it stands for. Give a column of flow per unit of capacity for "
                    f"each of {listed(others)} instead."
                )
            carriers[INPUT], inverted = missing[0], load_on_input
        elif missing:
            raise InputError(
                f"{source}: tech `{tech}` also has {listed(missing)}, for which the curve has no "
                f"column. Add one, in flow per unit of `{load_carrier}` capacity."
            )

        curves = []
        for curve in self.curves:
            flows = {carrier: curve.flows[column] for column, carrier in carriers.items()}
            if inverted:  # the column holds load / efficiency, and load × efficiency is wanted
                flow = curve.flows[INPUT]
                flows[carriers[INPUT]] = curve.load**2 / np.where(flow > 0, flow, np.inf)
            curves.append(replace(curve, flows=flows, outputs=given_out))
        multipliers = self.multipliers and self.multipliers.for_tech(tech, others, given_out)
        return replace(self, curves=tuple(curves), multipliers=multipliers, from_efficiency=False)

    def _carriers_by_column(
        self, tech: str, load_carrier: str, others: list[str]
    ) -> dict[str, str]:
        by_plain = {plain(carrier): carrier for carrier in others}
        source, carriers = self.curves[0].source, {}
        for column in self.curves[0].flows:
            if self.from_efficiency and column == INPUT:
                continue
            if plain(column) in by_plain:
                carriers[column] = by_plain[plain(column)]
            elif plain(column) != plain(load_carrier):
                raise InputError(
                    f"{source}: column `{column}` is no carrier of tech `{tech}`, whose curve "
                    f"needs {listed(others)}. Rename or remove the column."
                    + suggestion(column, others)
                )
            elif not all(np.allclose(c.flows[column], c.load, atol=1e-3) for c in self.curves):
                raise InputError(
                    f"{source}: the load of tech `{tech}` is measured on `{load_carrier}`, so "
                    f"column `{column}` can only repeat the load, and it does not. Give columns "
                    f"for {listed(others)}, or set `part_load_carrier` to another carrier."
                )
        return carriers

    def to_dict(self) -> dict[str, Any]:
        """The whole set, ready for JSON."""
        return {
            "curves": [curve.to_dict() for curve in self.curves],
            "sizes": list(self.sizes),
            "multipliers": self.multipliers and self.multipliers.to_dict(),
            "from_efficiency": self.from_efficiency,
            "relative": self.relative,
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`."""
        return cls(
            tuple(Curve.from_dict(curve) for curve in data["curves"]),
            tuple(data["sizes"]),
            data["multipliers"] and Multipliers.from_dict(data["multipliers"]),
            data["from_efficiency"],
            data.get("relative", False),
        )
