"""Reading a model from elsewhere, with all of its faults in one refusal."""

import copy
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import calliope
from calliope.schemas import CalliopeAttrs
from calliope.util.tools import listify

from calliope_ext.backend.patches import quick_calliope
from calliope_ext.errors import Faults, InputError, PartLoadWarning
from calliope_ext.model.reading.definition import (
    Definition,
    read_calliope,
    reading,
    tech_blocks,
)
from calliope_ext.model.reading.inputs import check_inputs, missing_techs
from calliope_ext.model.reading.own_math import check_declared, unknown_dimensions
from calliope_ext.model.reading.resolving import (
    resolved,
    write_cost_curves_as_text,
    write_no_cycling_as_text,
)
from calliope_ext.model.reading.series_clock import init_settings
from calliope_ext.model.reading.series_keys import take_series
from calliope_ext.model.reading.site_data import (
    SiteData,
    read_site_data,
    times_in,
    without_file_keys,
)
from calliope_ext.model.reading.spelling import warn_of_misspellings
from calliope_ext.model.reading.tables import check_gaps, check_names, located
from calliope_ext.model.reading.timesteps import clock_warnings, refuse_offsets, respell_times
from calliope_ext.model.reading.versions import refuse_prerelease, refuse_version_0_6
from calliope_ext.model.tariffs.in_place import with_tariffs_as_text


@quick_calliope()
def read_files(
    raw: Mapping[str, Any], source: Path, scenario: str | None, overrides: Mapping[str, Any]
) -> SiteData:
    """Resolve a model's YAML, check it against Calliope's schema, and read its tables and series.

    Args:
        raw: The model as written, from `read_raw`.
        source: Its top file.
        scenario: Calliope's `scenario`.
        overrides: Calliope's `override_dict`.
    """
    refuse_version_0_6(raw)
    written = resolved(raw, scenario, overrides)
    with reading():
        refuse_prerelease(raw, written, source.parent)
    data = with_tariffs_as_text(copy.deepcopy(written))
    with Faults() as faults, reading():
        parameters = []
        with faults.gathering(), reading():
            write_cost_curves_as_text(data)
            write_no_cycling_as_text(data)
        with faults.gathering():
            parameters = take_series(data)
        is_valid = False
        with faults.gathering(), reading():
            definition = without_file_keys(data)
            config = definition.pop("config")
            CalliopeAttrs.model_validate({"config": config, "definition": definition})
            is_valid = True
        try:
            for fault in _name_clashes(data):
                faults.add(fault)
            with faults.gathering():
                refuse_offsets(times_in(data), init_settings(data).get("datetime_format"))
                respell_times(data)
            site = read_site_data(data, parameters, source)
        except (AttributeError, KeyError, TypeError):  # on what the schema has refused already
            if is_valid:
                raise
    warn_of_misspellings(raw, written, site.labels, source)
    return site


@quick_calliope()
def read_checked(site: SiteData, source: Path, faults: Faults) -> tuple[calliope.Model, Definition]:
    """Have Calliope read a model, and check its inputs.

    Args:
        site: The model, from `read_files`.
        source: Its top file.
        faults: Gains those that do not keep the model from being read. Others are raised.
    """
    with faults.gathering():
        check_names(site.tables, site.data)
    data = site.data | {"config": {**site.data["config"], "init": init_settings(site.data)}}
    frames = {name: frame.copy() for name, frame in site.frames.items()}
    try:
        model, given = read_calliope(data, source, data_table_dfs=frames)
    except InputError as error:
        raise located(error, site.tables) from error
    with faults.gathering():
        check_gaps(site.tables, model)
    _warn(missing_techs(given, data.get("techs") or ()))
    _warn([*clock_warnings(model, given), *unknown_dimensions(model)])
    with faults.gathering():
        check_inputs(model)
    check_declared(model, set(map(str, given)))
    definition = Definition.of(model, source.absolute())
    horizon = given.indexes["timesteps"]
    return model, replace(definition, tables=site.frames, horizon=horizon, weather=site.weather)


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, PartLoadWarning, stacklevel=2)


def _name_clashes(data: Mapping[str, Any]) -> Iterator[str]:
    for tech, block in tech_blocks(data):
        carriers = [block.get(f"carrier_{side}") for side in ("in", "out", "export")]
        if any(tech in listify(names) for names in carriers):
            yield (
                f"the tech `{tech}` has the name of its own carrier, which Calliope cannot tell "
                f"apart. Rename the tech, as to `{tech}_{block.get('base_tech') or 'tech'}`."
            )
