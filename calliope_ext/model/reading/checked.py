"""Reading a model from elsewhere, with all of its faults in one refusal."""

import copy
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import calliope
from calliope.schemas import CalliopeAttrs
from calliope.util.tools import listify

from calliope_ext.backend.patches import quick_calliope
from calliope_ext.backend.preprocess import with_overrides, with_templates
from calliope_ext.errors import Faults, InputError, PartLoadWarning
from calliope_ext.model.reading.definition import (
    check_math_files,
    read_calliope,
    reading,
    tech_blocks,
)
from calliope_ext.model.reading.inputs import check_inputs, missing_techs
from calliope_ext.model.reading.own_math import check_declared, unknown_dimensions
from calliope_ext.model.reading.tables import check_gaps, check_names, located, read_tables
from calliope_ext.model.reading.timesteps import clock_doubts, refuse_offsets
from calliope_ext.model.reading.versions import refuse_prerelease, refuse_version_0_6
from calliope_ext.tables.names import listed


@quick_calliope()
def read_checked(
    raw: Mapping[str, Any],
    source: Path,
    scenario: str | None,
    overrides: Mapping[str, Any],
    faults: Faults,
) -> calliope.Model:
    """Calliope's model. Faults go into `faults`, and are raised if they keep it from being read."""
    refuse_version_0_6(raw)
    with reading():
        overridden = with_overrides(raw, scenario, overrides)
        data = with_templates(overridden)
        refuse_prerelease(raw, data, source.parent)
    _warn(_wiped(raw, overridden, _replaced_blocks(raw, overrides)))
    data["config"] = data.get("config") or {}
    with Faults() as fatal:
        with fatal.gathering(), reading():
            definition = {key: value for key, value in data.items() if key != "config"}
            CalliopeAttrs.model_validate({"config": data["config"], "definition": definition})
        is_valid = not fatal
        try:
            for fault in _name_clashes(data):
                fatal.add(fault)
            with fatal.gathering():
                refuse_offsets(
                    _times_in(data), data["config"].get("init", {}).get("datetime_format")
                )
            tables = read_tables(data, source)
            with faults.gathering():
                check_names(tables, data)
        except (AttributeError, KeyError, TypeError):  # on what the schema has refused already
            if is_valid:
                raise
    check_math_files(data, source)
    try:
        model, given = read_calliope(
            {"config": {"init": {}}, **raw},
            source,
            scenario=scenario,
            override_dict=copy.deepcopy(dict(overrides)),
        )
    except InputError as error:
        raise located(error, tables) from error
    with faults.gathering():
        check_gaps(tables, model)
    _warn(missing_techs(given, data.get("techs") or ()))
    _warn([*clock_doubts(model, given), *unknown_dimensions(model)])
    with faults.gathering():
        check_inputs(model)
    check_declared(model, set(map(str, given)))
    return model


def _warn(doubts: Iterable[str]) -> None:
    for doubt in doubts:
        warnings.warn(doubt, PartLoadWarning, stacklevel=2)


def _wiped(before: Any, after: Any, meant: Collection[str], at: str = "") -> Iterator[str]:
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
        yield from _wiped(before[key], after[key], meant, f"{at}{key}.")


def _replaced_blocks(raw: Mapping[str, Any], overrides: Mapping[str, Any]) -> set[str]:
    """The places, each with a dot at its end, that an override means to replace whole."""
    blocks = [overrides, *(raw.get("overrides") or {}).values()]
    keys = (
        k for one in blocks if isinstance(one, dict) for k in calliope.AttrDict(one).keys_nested()
    )
    return {key.partition("_REPLACE_")[0] for key in keys if "_REPLACE_" in key}


def _times_in(block: Any) -> Iterator[str]:
    """The labels of a definition's values by `timesteps`, and the ends of its subset."""
    if isinstance(block, Mapping):
        if "timesteps" in listify(block.get("dims")):
            yield from (one for cell in listify(block.get("index")) for one in listify(cell))
        for key, value in block.items():
            yield from listify(value) if key == "timesteps" else _times_in(value)


def _name_clashes(data: Mapping[str, Any]) -> Iterator[str]:
    for tech, block in tech_blocks(data):
        carriers = [block.get(f"carrier_{side}") for side in ("in", "out", "export")]
        if any(tech in listify(names) for names in carriers):
            yield (
                f"the tech `{tech}` has the name of its own carrier, which Calliope cannot tell "
                f"apart. Rename the tech, as to `{tech}_{block.get('base_tech') or 'tech'}`."
            )
