"""Which of a tech's carriers each column of a curve gives, and the curve in those terms."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from calliope_ext.curves.curve import Curve, ratio_of
from calliope_ext.errors import Note
from calliope_ext.tables.names import INPUT, listed, plain, suggestion
from calliope_ext.tables.sheet import ColumnError
from calliope_ext.tables.vocabulary import (
    FUELS,
    TOTAL,
    are_akin,
    family_named,
    family_of,
    side_of,
    words_of,
)


@dataclass(frozen=True)
class Carriers:
    """A tech's carriers, the load's among them."""

    inputs: Sequence[str]
    outputs: Sequence[str]

    def match(self, columns: Iterable[str]) -> dict[str, str]:
        """The carrier by column: of the same name, or else the only one that the name can mean."""
        by_plain = {plain(carrier): carrier for carrier in (*self.inputs, *self.outputs)}
        left = list(columns)
        found = {name: by_plain[plain(name)] for name in left if plain(name) in by_plain}
        for by_side_alone in (False, True):
            meant: dict[str, list[str]] = {}
            for name in (name for name in left if name not in found):
                options = self._akin(name) or (self._possible(name) if by_side_alone else [])
                free = [carrier for carrier in options if carrier not in found.values()]
                if len(free) == 1:
                    meant.setdefault(free[0], []).append(name)
            for carrier, names in meant.items():
                names = [name for name in names if words_of(name) & TOTAL] or names
                if len(names) == 1:
                    found[names[0]] = carrier
        return {name: found[name] for name in left if name in found}

    def rivals(self, column: str, columns: Iterable[str]) -> list[str]:
        """The columns, this one included, whose names mean the same carriers."""
        meant = self._akin(column)
        return [other for other in columns if meant and self._akin(other) == meant]

    def could_be(self, column: str, carrier: str) -> bool:
        """Whether nothing in a column's name speaks against a carrier."""
        if plain(column) in map(plain, (*self.inputs, *self.outputs)):
            return plain(column) == plain(carrier)
        if akin := self._akin(column):
            return carrier in akin
        unknown = None in (family_named(column), family_named(carrier))
        return carrier in self._possible(column) or (unknown and carrier in self._beside(column))

    def _beside(self, column: str) -> Sequence[str]:
        """The carriers on the side that the column names."""
        words = words_of(column)
        side = side_of(words) or ("in" if family_of(words) == "fuel" else None)
        return {"in": self.inputs, "out": self.outputs, None: [*self.inputs, *self.outputs]}[side]

    def _akin(self, column: str) -> list[str]:
        return [
            at for at in self._beside(column) if are_akin(family_named(at), family_named(column))
        ]

    def _possible(self, column: str) -> list[str]:
        """Without a kindred name, the side must settle it."""
        words = words_of(column)
        family, side = family_of(words), side_of(words)
        if side is None and family not in ("fuel", "power", "electricity"):
            return []
        is_general = side is not None and family in (None, "power")
        return [
            carrier
            for carrier in self._beside(column)
            if is_general
            or family_named(carrier) is None
            or (family == "heat" and side == "in" and family_named(carrier) in FUELS)
            or ("thermal" in words and side == "out" and family_named(carrier) == "cooling")
        ]


@dataclass(frozen=True)
class Binding:
    """A file's curves beside a tech's carriers, which hold `load_carrier` too."""

    curves: Sequence[Curve]
    basis: str
    from_efficiency: bool
    optional: Sequence[str]
    can_rebase: bool
    """Whether another column may become the load. The fields above are a `CurveSet`'s."""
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
        basis = [self.basis] if family_named(self.basis) else []
        found = self.carriers.match([*self._flow_columns, *basis])
        return {name: carrier for name, carrier in found.items() if name in self._flow_columns}

    @cached_property
    def rebased_on(self) -> str | None:
        """The column that becomes the load, where the file measures its own on another flow."""
        own = [name for name, carrier in self.named.items() if carrier == self.load_carrier]
        return own[0] if own and self.basis else None

    @cached_property
    def columns(self) -> dict[str, str]:
        """The carrier by column, with the efficiency's flow and the file's own load if needed."""
        found = {name: at for name, at in self.named.items() if at != self.load_carrier}
        left = [carrier for carrier in self.others if carrier not in found.values()]
        if self.rebased_on:
            meant = [at for at in left if self.carriers.could_be(self.basis, at)]
            if len(meant) == 1:
                found[self.basis] = meant[0]
        if self.from_efficiency:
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
        return self.from_efficiency and self._load_on_input

    def check(self) -> None:
        """Refuse a file that does not fit the tech, and name what the tech does not use."""
        source, others, basis = self.curves[0].source, self.others, self.basis
        unused = [name for name in self._flow_columns if name not in self.named]
        for name in unused:
            if self.missing and len(rivals := self.carriers.rivals(name, unused)) > 1:
                raise ColumnError(
                    f"{source}: the columns {listed(rivals)} could each be the same carrier of "
                    f"tech `{self.tech}`. Name one after the carrier, or add their total."
                )
            if name not in self.optional or self.missing:
                raise ColumnError(
                    f"{source}: column `{name}` is no carrier of tech `{self.tech}`, whose curve "
                    f"needs one column each for {listed(others)}. Rename or remove the column."
                    + suggestion(name, others)
                )
        self._check_load(source)
        if basis and not (self.rebased_on or self.carriers.could_be(basis, self.load_carrier)):
            raise ColumnError(
                f"{source} measures its load on `{basis}`, and tech `{self.tech}` on "
                f"`{self.load_carrier}`, which the file does not give. Add a column for it, or its "
                f"rating as `rated: {{{self.load_carrier}: ...}}` in a YAML curve file."
            )
        if self.from_efficiency and INPUT not in self.columns:
            raise ColumnError(
                f"{source}: an efficiency or COP column does not say which flow of tech "
                f"`{self.tech}` it stands for. Give a column of flow per unit of capacity for "
                f"each of {listed(others)} instead."
            )
        if self.missing:
            raise ColumnError(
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
            flows[INPUT] = ratio_of(load**2, flows[INPUT])
        if self.rebased_on:
            size = float(flows[self.rebased_on][-1])
            flows[self.basis], load = load, flows[self.rebased_on] / size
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
        columns = self.curves[0].flows
        return [name for name in columns if not (self.from_efficiency and name == INPUT)]

    def _check_load(self, source: str) -> None:
        """A column of the load's own carrier must repeat the load, or be able to replace it."""
        for name in (name for name, at in self.named.items() if at == self.load_carrier):
            if self.rebased_on:
                rises = all((np.diff(curve.flows[name]) > 0).all() for curve in self.curves)
                if rises and self.can_rebase:
                    continue
            elif all(np.allclose(c.flows[name], c.load, atol=1e-3) for c in self.curves):
                continue
            raise ColumnError(
                f"{source}: the load of tech `{self.tech}` is measured on `{self.load_carrier}`, "
                f"so column `{name}` can only repeat the load, and it does not. Give columns "
                f"for {listed(self.others)}, or set `part_load_carrier` to another carrier."
            )
