"""A prepared model: YAML, with a few files beside it, that stock Calliope solves."""

import warnings
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from calliope_ext.backend.choice import family, solver_of
from calliope_ext.backend.solver_options import LIMIT_NAMES, own_limits
from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.files import path_from, write_text, written_together
from calliope_ext.formats import FORMAT_VERSION, check_version
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.model.definitions.assembly import MATH_NAME, assemble, without_part_load
from calliope_ext.model.reading.definition import Definition, tech_blocks, with_paths
from calliope_ext.model.units.unit import FittedUnit, Unit, read_units, write_units
from calliope_ext.tables.names import listed

_VERSION_KEY = "part_load_format_version"
_OUR_GAP_KEY = "part_load_wrote_gap"
"""Marks the gap in `solver_options` as meant for stock Calliope, and not as the user's."""


def is_prepared(raw: dict[str, Any]) -> bool:
    """Whether `prepare` wrote the model whose YAML this is."""
    definitions = raw.get("data_definitions")
    return isinstance(definitions, dict) and _VERSION_KEY in definitions


def write_prepared(path: Path, definition: Definition, units: Sequence[FittedUnit]) -> None:
    """Write a model for stock Calliope, with its math, curves and tables in files beside it.

    Args:
        path: The model's YAML file, whose stem begins the names of the others.
        definition: The model as the user gave it.
        units: Its fitted units, each with its limit.
    """
    if definition.has_own_weights:
        raise InputError(
            "stock Calliope overwrites `timestep_weights` with 1, so it would solve a prepared "
            "model to the wrong cost. Solve this one with `calliope-partload run`, which heeds "
            "them, or weight typical days by `config.init.time_cluster`."
        )
    _refuse_operated_tariff(definition.data)
    # Stock Calliope cannot check a solution and solve again, as `auto` does.
    safe = [
        fitted.exactly() if fitted.unit.waste_can_pay or fitted.formulation != "bounds" else fitted
        for fitted in units
    ]
    data, math = assemble(definition, safe)
    data = with_paths(data, partial(path_from, path.parent))
    _set_gap(data)
    _warn_of_windows(safe)
    math_path, curves_path = _beside(path, "math.yaml"), _beside(path, "curves.json")
    tables = {name: _beside(path, f"{name}.csv") for name in definition.tables}
    protect_inputs([path, math_path, curves_path, *tables.values()], definition, units)

    with written_together(path.parent):
        for name, table_path in tables.items():
            table = data["data_tables"][name]
            text = definition.tables[name].to_csv(
                index=bool(table.get("rows")), lineterminator="\n"
            )
            write_text(table_path, text)
            table["table"] = table_path.name
        write_text(math_path, _dump(math, [f"The part-load math of {path.name}."]))
        write_units(curves_path, units)
        data["config"]["init"].setdefault("math_paths", {})[MATH_NAME] = math_path.name
        data.setdefault("data_definitions", {})[_VERSION_KEY] = FORMAT_VERSION
        write_text(path, _dump(data, _header(definition, safe)))


def read_back(raw: dict[str, Any], path: Path) -> tuple[Definition, tuple[FittedUnit, ...]]:
    """The definition and units from which the prepared model `raw`, at `path`, was written."""
    check_version({"format_version": raw["data_definitions"].pop(_VERSION_KEY)}, path)
    _unset_gap(raw)
    curves_path = _beside(path, "curves.json")
    if not curves_path.is_file():
        raise InputError(
            f"{path} needs {curves_path.name} beside it, which holds its curves. Keep the files "
            "of a prepared model together under their names, or prepare it again."
        )
    return Definition.at(without_part_load(raw), path), read_units(curves_path)


def protect_inputs(
    outputs: Iterable[Path], definition: Definition, units: Iterable[Unit | FittedUnit]
) -> None:
    """Refuse outputs that would replace a file of the model or of its curves."""
    inputs = definition.files()
    for item in units:
        unit = item.unit if isinstance(item, FittedUnit) else item
        inputs.add(definition.source.parent / unit.curve_path)
        inputs.update(Path(curve.source) for curve in unit.curve.curves)
        inputs.update(map(Path, unit.curve.files))
        if unit.curve.multipliers:
            inputs.add(Path(unit.curve.multipliers.source))
    for output in filter(Path.exists, outputs):
        if any(path.exists() and output.samefile(path) for path in inputs):
            raise InputError(
                f"writing {output} would replace one of the model's own files. "
                "Choose another output."
            )


def _refuse_operated_tariff(data: dict[str, Any]) -> None:
    if data["config"]["init"].get("mode") != "operate":
        return
    for _, block in tech_blocks(data):
        if "tariff_meter" in block and block.keys() & {"tariff_by_month", "tariff_exports"}:
            raise InputError(
                "stock Calliope begins each window of operate mode afresh, so it would bill a "
                "tariff's peaks, tiers and export wrongly. Solve this model with "
                "`calliope-partload run`, which carries them on."
            )


def _set_gap(data: dict[str, Any]) -> None:
    """Set our gap unless the user has one, since at a solver's own it may never finish."""
    config = data["config"]
    name = LIMIT_NAMES.get(family(solver_of(config)), {}).get("gap")
    options = config.get("solve", {}).get("solver_options") or {}
    if name and "gap" not in own_limits(options):
        config.setdefault("solve", {})["solver_options"] = options | {name: SolveOptions.gap}
        data.setdefault("data_definitions", {})[_OUR_GAP_KEY] = True


def _unset_gap(data: dict[str, Any]) -> None:
    """Take out the gap that `_set_gap` wrote, unless the user has changed it since."""
    options = data["config"].get("solve", {}).get("solver_options") or {}
    name, gap = own_limits(options).get("gap", ("", None))
    if data["data_definitions"].pop(_OUR_GAP_KEY, False) and gap == SolveOptions.gap:
        del options[name]


def _warn_of_windows(units: Iterable[FittedUnit]) -> None:
    plants = {fitted.unit.tech: fitted.unit.plant for fitted in units if fitted.formulation}
    techs = [tech for tech, plant in plants.items() if plant.given and plant.has_memory]
    if techs:
        warnings.warn(
            f"Stock Calliope begins each window of operate mode afresh, so the starts, minimum "
            f"times and ramp limits of {listed(techs)} hold only within a window. "
            "`calliope-partload run` carries them on.",
            PartLoadWarning,
            stacklevel=2,
        )


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(f"{path.stem}.{ending}")


def _header(definition: Definition, units: Sequence[FittedUnit]) -> list[str]:
    return [
        f"{definition.source.name} with its part-load curves fitted, by calliope-partload.",
        "`calliope run` solves it. To change a `part_load_` key, prepare the original again.",
        "",
        *(
            f"{fitted.unit.name}: {fitted.unit.curve_path}, {fitted.method}, "
            f"{fitted.formulation or 'constant efficiency'}"
            for fitted in units
        ),
    ]


class _Dumper(yaml.SafeDumper):
    """Writes as modellers do: lists on one line, and no anchors."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_list(self, data: Any) -> yaml.SequenceNode:
        flat = not any(isinstance(item, dict) for item in data)
        return self.represent_sequence("tag:yaml.org,2002:seq", data, flow_style=flat)

    def represent_dict(self, data: Any) -> yaml.MappingNode:
        if "data" in data and len(data.get("dims", ())) == 1:
            data = {**data, "index": [key for (key,) in data["index"]], "dims": data["dims"][0]}
        return super().represent_dict(data)

    def represent_str(self, data: str) -> yaml.ScalarNode:
        # Calliope reads YAML 1.2, in which more texts are numbers (1e3) than in PyYAML's 1.1.
        style = "'" if data.lstrip("+-.")[:1].isdigit() and "\n" not in data else None
        return self.represent_scalar("tag:yaml.org,2002:str", data, style)


_Dumper.add_representer(list, _Dumper.represent_list)
_Dumper.add_representer(dict, _Dumper.represent_dict)
_Dumper.add_representer(str, _Dumper.represent_str)


def _dump(data: dict[str, Any], header: Iterable[str]) -> str:
    comment = "".join(" ".join(["#", *line.split()]) + "\n" for line in header)
    sections = (
        yaml.dump({key: section}, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100)
        for key, section in data.items()
    )
    return "\n".join([comment, *sections])
