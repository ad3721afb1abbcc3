"""A model's overrides and templates applied, with this package's blocks of keys kept whole."""

import json
import warnings
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import calliope
from calliope.util.tools import listify

from calliope_ext.backend.preprocess import merging_after, with_overrides, with_templates
from calliope_ext.errors import PartLoadWarning
from calliope_ext.model.reading.definition import reading, tech_blocks
from calliope_ext.model.reading.series_keys import INDEX_KEYS, is_series
from calliope_ext.tables.names import listed

_COST_CURVES = ("cost_flow_cap_curve", "cost_storage_cap_curve")


def resolved(
    raw: Mapping[str, Any], scenario: str | None, overrides: Mapping[str, Any]
) -> dict[str, Any]:
    """Return what one YAML file without overrides or templates would hold. No table is read.

    Args:
        raw: The model as written, from `read_raw`.
        scenario: Calliope's `scenario`.
        overrides: Calliope's `override_dict`.
    """
    with reading(), merging_after(_make_room):
        overridden = with_overrides(raw, scenario, overrides)
        data = with_templates(overridden)
    for message in _dropped_keys(raw, overridden, _replaced_blocks(raw, overrides)):
        warnings.warn(message, PartLoadWarning, stacklevel=2)
    data["config"] = data.get("config") or {}
    subset = calliope.AttrDict({"config": data["config"]}).get_key("config.init.subset", None)
    if isinstance(subset, dict) and isinstance(subset.get("timesteps"), list):
        # YAML makes a date of `2030-01-31` without quotes, and Calliope wants text.
        data["config"]["init"]["subset"]["timesteps"] = list(map(str, subset["timesteps"]))
    return data


def write_cost_curves_as_text(data: Mapping[str, Any]) -> None:
    """Turn each cost curve that is written in place into JSON, which Calliope takes for a name."""
    for _, block in tech_blocks(data):
        for key in _COST_CURVES:
            value = block.get(key)
            if isinstance(value, dict) and "data" in value:
                if isinstance(value["data"], dict):
                    value["data"] = json.dumps(value["data"], default=str)
            elif isinstance(value, dict | list):
                block[key] = json.dumps(value, default=str)


def write_no_cycling_as_text(data: Mapping[str, Any]) -> None:
    """Turn a Cd of `false` into text, which Calliope would make 0 beside another tech's number."""
    blocks = [block for _, block in tech_blocks(data)]
    for block in filter(None, (*blocks, data.get("data_definitions"))):
        for key in ("part_load_cycling", "part_load_cycling_air"):
            if isinstance(block.get(key), bool):
                block[key] = str(block[key]).lower()


def _make_room(base: dict[str, Any], changes: Mapping[str, Any]) -> None:
    """Clear each value that is about to become a series or a table, or to stop being one.

    Calliope would mix the keys of the two forms, or drop the keys beside a plain value.
    """
    for key in base.keys() & changes.keys():
        old, new = base[key], changes[key]
        if not isinstance(new, Mapping) or "_REPLACE_" in new:
            continue
        if not isinstance(old, dict):
            if is_series(new) or key in (*_COST_CURVES, "tariff"):
                del base[key]
        elif (is_series(old) or is_series(new)) and _form(new) not in (None, _form(old)):
            kept = () if "timesteps" in listify(old.get("dims")) else INDEX_KEYS
            base[key] = calliope.AttrDict({name: old[name] for name in kept if name in old})
        else:
            _make_room(old, new)


def _form(block: Mapping[str, Any]) -> str | None:
    return next((key for key in ("data", "file", "solar") if key in block), None)


def _dropped_keys(before: Any, after: Any, meant: Collection[str], at: str = "") -> Iterator[str]:
    """Where an override turns a value into a block, Calliope drops the keys beside it."""
    if not (isinstance(before, Mapping) and isinstance(after, Mapping)) or at in meant:
        return
    both = [key for key in before if key in after]
    turned = [
        k for k in both if isinstance(after[k], dict) and not isinstance(before[k], dict | None)
    ]
    lost = [key for key in before if key not in after and key not in ("overrides", "scenarios")]
    if turned and lost:
        yield (
            f"An override turns `{at}{turned[0]}` from one value into an indexed one, at which "
            f"Calliope drops the keys beside it: {listed(lost)}. In the override, write "
            f"`{turned[0]}._REPLACE_` in place of `{turned[0]}`."
        )
    for key in both:
        yield from _dropped_keys(before[key], after[key], meant, f"{at}{key}.")


def _replaced_blocks(raw: Mapping[str, Any], overrides: Mapping[str, Any]) -> set[str]:
    """Return the places, each with a dot at its end, that an override means to replace whole."""
    blocks = [overrides, *(raw.get("overrides") or {}).values()]
    keys = (
        k for one in blocks if isinstance(one, dict) for k in calliope.AttrDict(one).keys_nested()
    )
    return {key.partition("_REPLACE_")[0] for key in keys if "_REPLACE_" in key}
