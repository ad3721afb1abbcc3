"""Turning a curve's columns into the flows of one tech."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from calliope_ext.curves.curve import Curve
from calliope_ext.curves.matching import Carriers
from calliope_ext.curves.names import INPUT, listed, suggestion
from calliope_ext.curves.vocabulary import family_of, words_of
from calliope_ext.errors import InputError, Note

if TYPE_CHECKING:
    from calliope_ext.curves.curve_set import CurveSet


@dataclass(frozen=True)
class Binding:
    """A curve file beside a tech's carriers, which hold `load_carrier` too."""

    file: "CurveSet"
    tech: str
    load_carrier: str
    carriers: Carriers

    @property
    def others(self) -> list[str]:
        every = (*self.carriers.inputs, *self.carriers.outputs)
        return [carrier for carrier in every if carrier != self.load_carrier]

    @property
    def given_out(self) -> tuple[str, ...]:
        return tuple(carrier for carrier in self.others if carrier in self.carriers.outputs)

    @cached_property
    def named(self) -> dict[str, str]:
        """The carrier by column, for the columns whose name tells it."""
        # The file's own load takes its carrier out of the running.
        basis = [self.file.basis] if family_of(words_of(self.file.basis)) else []
        found = self.carriers.match([*self._flow_columns, *basis])
        return {name: carrier for name, carrier in found.items() if name in self._flow_columns}

    @cached_property
    def rebased_on(self) -> str | None:
        """The column that becomes the load, where the file measures its own on another flow."""
        own = [name for name, carrier in self.named.items() if carrier == self.load_carrier]
        return own[0] if own and self.file.basis else None

    @cached_property
    def columns(self) -> dict[str, str]:
        """The carrier by column, with the efficiency's flow and the file's own load if needed."""
        found = {name: at for name, at in self.named.items() if at != self.load_carrier}
        left = [carrier for carrier in self.others if carrier not in found.values()]
        if self.rebased_on:
            meant = [at for at in left if self.carriers.could_be(self.file.basis, at)]
            if len(meant) == 1:
                found[self.file.basis] = meant[0]
        if self.file.from_efficiency:
            across = [at for at in left if (at in self.given_out) == self._load_on_input]
            if len(across) == 1:
                found[INPUT] = across[0]
        return found

    @property
    def missing(self) -> list[str]:
        """The carriers that the file does not give."""
        return [carrier for carrier in self.others if carrier not in self.columns.values()]

    @property
    def inverted(self) -> bool:
        """Whether the efficiency stands for an output, as the load is on the input."""
        return self.file.from_efficiency and self._load_on_input

    def check(self) -> None:
        """Refuse a file that does not fit the tech, and name what the tech does not use."""
        source, others, basis = self.file.curves[0].source, self.others, self.file.basis
        unused = [name for name in self._flow_columns if name not in self.named]
        for name in unused:
            if self.missing and len(rivals := self.carriers.rivals(name, unused)) > 1:
                raise InputError(
                    f"{source}: the columns {listed(rivals)} could each be the same carrier of "
                    f"tech `{self.tech}`. Name one after the carrier, or add their total."
                )
            if name not in self.file.optional or self.missing:
                raise InputError(
                    f"{source}: column `{name}` is no carrier of tech `{self.tech}`, whose curve "
                    f"needs one column each for {listed(others)}. Rename or remove the column."
                    + suggestion(name, others)
                )
        self._check_load(source)
        if basis and not (self.rebased_on or self.carriers.could_be(basis, self.load_carrier)):
            raise InputError(
                f"{source} measures its load on `{basis}`, and tech `{self.tech}` on "
                f"`{self.load_carrier}`, which the file does not give. Add a column for it, or its "
                f"rating as `rated: {{{self.load_carrier}: ...}}` in a YAML curve file."
            )
        if self.file.from_efficiency and INPUT not in self.columns:
            raise InputError(
                f"{source}: an efficiency or COP column does not say which flow of tech "
                f"`{self.tech}` it stands for. Give a column of flow per unit of capacity for "
                f"each of {listed(others)} instead."
            )
        if self.missing:
            raise InputError(
                f"{source}: tech `{self.tech}` also has {listed(self.missing)}, for which the "
                f"curve has no column. Add one, in flow per unit of `{self.load_carrier}` capacity."
            )
        if unused:
            message = f"{source}: tech `{self.tech}` has no carrier for {listed(unused)}."
            warnings.warn(f"{message} That is left out.", Note, stacklevel=2)

    def convert(self, curve: Curve) -> tuple[Curve, float]:
        """The curve by carrier, and the tech's capacity for each unit of the file's."""
        flows, load, size = dict(curve.flows), curve.load, 1.0
        if self.inverted:  # the column holds load / efficiency, and load × efficiency is wanted
            flows[INPUT] = load**2 / np.where(flows[INPUT] > 0, flows[INPUT], np.inf)
        if self.rebased_on:
            size = float(flows[self.rebased_on][-1])
            flows[self.file.basis], load = load, flows[self.rebased_on] / size
        flows = {carrier: flows[name] / size for name, carrier in self.columns.items()}
        return replace(curve, load=load, flows=flows, outputs=self.given_out), size

    def readings(self) -> list[str]:
        """What was matched other than by its name."""
        lines = [
            f"`{name}` is the tech's `{carrier}`"
            for name, carrier in self.columns.items()
            if name != carrier.casefold() and not (self.inverted and name == INPUT)
        ]
        if self.inverted:
            lines.append(f"load is on the input, so the efficiency gives `{self.columns[INPUT]}`")
        if self.rebased_on:
            lines.append(f"load and flows are put per unit of `{self.load_carrier}` capacity")
        return lines

    @property
    def _load_on_input(self) -> bool:
        return self.load_carrier in self.carriers.inputs

    @property
    def _flow_columns(self) -> Sequence[str]:
        columns = self.file.curves[0].flows
        return [name for name in columns if not (self.file.from_efficiency and name == INPUT)]

    def _check_load(self, source: str) -> None:
        """A column of the load's own carrier must repeat the load, or be able to replace it."""
        file = self.file
        for name in (name for name, at in self.named.items() if at == self.load_carrier):
            if self.rebased_on:
                curves = file.table.curves if file.table else file.curves
                rises = all((np.diff(curve.flows[name]) > 0).all() for curve in curves)
                if rises and not (file.sizes or (file.multipliers and not file.table)):
                    continue
            elif all(np.allclose(c.flows[name], c.load, atol=1e-3) for c in file.curves):
                continue
            raise InputError(
                f"{source}: the load of tech `{self.tech}` is measured on `{self.load_carrier}`, "
                f"so column `{name}` can only repeat the load, and it does not. Give columns "
                f"for {listed(self.others)}, or set `part_load_carrier` to another carrier."
            )
