"""Which of a tech's carriers each column of a curve gives."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from calliope_ext.curves.names import plain
from calliope_ext.curves.vocabulary import FUELS, TOTAL, are_akin, family_of, side_of, words_of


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
        unknown = None in (family_of(words_of(column)), _family(carrier))
        return carrier in self._possible(column) or (unknown and carrier in self._beside(column))

    def _beside(self, column: str) -> Sequence[str]:
        """The carriers on the side that the column names."""
        words = words_of(column)
        side = side_of(words) or ("in" if family_of(words) == "fuel" else None)
        return {"in": self.inputs, "out": self.outputs, None: [*self.inputs, *self.outputs]}[side]

    def _akin(self, column: str) -> list[str]:
        return [at for at in self._beside(column) if are_akin(_family(at), _family(column))]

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
            or _family(carrier) is None
            or (family == "heat" and side == "in" and _family(carrier) in FUELS)
            or ("thermal" in words and side == "out" and _family(carrier) == "cooling")
        ]


def _family(name: str) -> str | None:
    return family_of(words_of(name))
