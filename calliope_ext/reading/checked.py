"""Reading a model from elsewhere, with all of its faults in one refusal."""

import copy
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import calliope
from calliope.schemas import CalliopeAttrs
from calliope.util.tools import listify

from calliope_ext.errors import Faults, InputError
from calliope_ext.reading.definition import read_calliope, reading, tech_blocks
from calliope_ext.reading.inputs import check_inputs
from calliope_ext.reading.tables import check_gaps, check_names, located, read_tables
from calliope_ext.solving.backends.patches import quick_calliope
from calliope_ext.solving.backends.preprocess import resolved

_GUIDE = "https://calliope.readthedocs.io/en/latest/migrating/"


@quick_calliope()
def read_checked(
    raw: Mapping[str, Any],
    source: Path,
    scenario: str | None,
    overrides: Mapping[str, Any],
    faults: Faults,
) -> calliope.Model:
    """Calliope's model. Faults go into `faults`, and are raised if they keep it from being read."""
    _refuse_earlier_version(raw)
    with reading():
        data = resolved(raw, scenario, overrides)
    data["config"] = data.get("config") or {}
    with Faults() as fatal:
        with fatal.gathering(), reading():
            definition = {key: value for key, value in data.items() if key != "config"}
            CalliopeAttrs.model_validate({"config": data["config"], "definition": definition})
        is_valid = not fatal
        try:
            for fault in _name_clashes(data):
                fatal.add(fault)
            tables = read_tables(data, source)
            with faults.gathering():
                check_names(tables, data)
        except (AttributeError, KeyError, TypeError):  # on what the schema has refused already
            if is_valid:
                raise
    try:
        model = read_calliope(
            {"config": {"init": {}}, **raw},
            source,
            scenario=scenario,
            override_dict=copy.deepcopy(dict(overrides)),
        )
    except InputError as error:
        raise located(error, tables) from error
    with faults.gathering():
        check_gaps(tables, model)
    with faults.gathering():
        check_inputs(model)
    return model


def _refuse_earlier_version(raw: Mapping[str, Any]) -> None:
    signs = [key for key in ("model", "run", "tech_groups") if isinstance(raw.get(key), Mapping)]
    techs = raw.get("techs")
    if isinstance(techs, Mapping) and any(
        isinstance(tech, Mapping) and "essentials" in tech for tech in techs.values()
    ):
        signs.append("essentials")
    if signs and ("config" not in raw or "essentials" in signs):
        raise InputError(
            f"this model is written for Calliope 0.6 (it has `{signs[0]}`), and part-load curves "
            f"need Calliope 0.7. Convert it with Calliope's migration guide: {_GUIDE}"
        )


def _name_clashes(data: Mapping[str, Any]) -> Iterator[str]:
    for tech, block in tech_blocks(data):
        carriers = [block.get(f"carrier_{side}") for side in ("in", "out", "export")]
        if any(tech in listify(names) for names in carriers):
            yield (
                f"the tech `{tech}` has the name of its own carrier, which Calliope cannot tell "
                f"apart. Rename the tech, as to `{tech}_{block.get('base_tech') or 'tech'}`."
            )
