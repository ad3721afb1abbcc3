"""A tariff that is written in the model itself, as text, since Calliope takes no such mapping."""

import json
from collections.abc import Mapping
from typing import Any

KEY = "tariff"
TERMS = "tariff_terms"
"""The input that holds a meter's tariff as read: JSON in our format and in the model's units."""


def with_tariffs_as_text(data: Mapping[str, Any]) -> dict[str, Any]:
    """A resolved definition in which each tariff that stands in place is JSON."""
    changed = _with_text(data)
    if isinstance(data.get("nodes"), Mapping):
        changed["nodes"] = {name: _with_text(node) for name, node in data["nodes"].items()}
    return changed


def _with_text(owner: Any) -> Any:
    """The model or a node, with the tariffs of its `techs` as text."""
    if not isinstance(owner, Mapping):
        return owner
    if not isinstance(owner.get("techs"), Mapping):
        return dict(owner)
    techs = dict(owner["techs"])
    for name, block in techs.items():
        tariff = block.get(KEY) if isinstance(block, Mapping) else None
        if isinstance(tariff, Mapping | list) and "data" not in tariff:  # or it is Calliope's own
            techs[name] = {**block, KEY: json.dumps(tariff, default=str)}
    return {**owner, "techs": techs}
