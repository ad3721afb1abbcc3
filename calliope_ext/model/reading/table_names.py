"""A data table's labels, spelt as the model spells them."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Self

from calliope.util.tools import listify

from calliope_ext.model.reading.definition import tech_blocks
from calliope_ext.model.reading.series_keys import cost_classes
from calliope_ext.tables.headings import parse_heading
from calliope_ext.tables.names import plain
from calliope_ext.tables.series_units import SeriesUnit
from calliope_ext.unit_names import MONEY

_UNIT_IN_NAME = re.compile(r"(?i).*[^\d_]_([kmg]wh?)")
_BRACKETED = re.compile(r"(.*?)\s*([(\[（].*[)\]）])")


@dataclass(frozen=True)
class ModelNames:
    """The members of each dimension that a model's YAML and math define."""

    members: Mapping[str, Collection[str]]

    @classmethod
    def of(cls, data: Mapping[str, Any], inputs: Collection[str]) -> Self:
        """Gather them from a resolved definition, and the `inputs` that its math declares."""
        blocks = [block for _, block in tech_blocks(data)]
        sides = [listify(one.get(key)) for one in blocks for key in ("carrier_in", "carrier_out")]
        return cls(
            {
                "nodes": set(data.get("nodes") or ()),
                "techs": set(data.get("techs") or ()),
                "carriers": {name for names in sides for name in names if isinstance(name, str)},
                "costs": cost_classes(data) or {MONEY},
                "inputs": set(inputs),
            }
        )

    def spelt(self, dim: str, label: str, selected: Collection[str] = ()) -> tuple[str, str]:
        """Return the name that a label means, and the unit that it gives, if any.

        Args:
            dim: The label's dimension.
            label: As the file has it. It may differ by case or spacing, and end in a unit.
            selected: Further names, which the table's `select` has for this dimension.
        """
        known = {*self.members.get(dim, ()), *selected}
        if label in known:
            return label, _unit_in_name(label)
        names = {label: ""}
        if bracketed := _BRACKETED.fullmatch(label):
            names[bracketed[1]] = label
        elif SeriesUnit.in_heading(label).is_known:
            names[parse_heading(label).name] = label
        for name, unit in names.items():
            alike = [one for one in known if plain(one) == plain(name)]
            if len(alike) == 1:
                return alike[0], unit or _unit_in_name(alike[0])
        alike = [one for one in known if _letters(one) == _letters(label)]
        if len(alike) == 1 and "(" in label:  # `load (kW)` for a tech `load_kW`
            return alike[0], _unit_in_name(alike[0])
        is_ours = dim == "inputs" and "part_load" in plain(label)
        return plain(label) if is_ours else label, ""


def _unit_in_name(name: str) -> str:
    found = _UNIT_IN_NAME.fullmatch(name)
    return found[1] if found else ""


def _letters(name: str) -> str:
    return re.sub(r"[\W_]+", "", plain(name))
