"""The math that fitted units need: some of the files in math/, joined to the model's own."""

import copy
import functools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from importlib import resources
from typing import Any

import yaml
from calliope.schemas.math_schema import CalliopeBuildMath

from calliope_ext.definitions import plant_data
from calliope_ext.definitions.tech_data import REPLACES, sizing_of
from calliope_ext.units.plant import step_counts
from calliope_ext.units.unit import FittedUnit

Math = dict[str, Any]

_FILES = resources.files("calliope_ext") / "math"
_PLACE = ("nodes", "techs")
_CAPACITY_ROWS = ("flow_in_max", "flow_out_max", "flow_in_max_milp", "flow_out_max_milp")
_TAKES_OVER = {  # for a file: Calliope's rows, and where the file's own stand in for them
    "ramping": {"ramping_up": "part_load_peak_flow", "ramping_down": "part_load_peak_flow"},
    "min_relative": {
        "flow_out_min": "any(part_load_rated_flow, over=carriers)",
        "flow_out_min_milp": "part_load_rated_flow",
    },
}
_LATELY = re.compile(r"\$lately\((\w+), part_load_(\w+)\)")


def math_for(effective: CalliopeBuildMath, units: Sequence[FittedUnit]) -> Math:
    """`effective` is the math that the model has without ours."""
    changed = [fitted for fitted in units if not fitted.keeps_own_efficiency]
    files = list(dict.fromkeys(_files_needed(effective, changed)))
    math: Math = defaultdict(dict)
    for name in files:
        for group, parts in copy.deepcopy(_file(name)).items():
            for part, fields in parts.items():
                math[group].setdefault(part, {}).update(fields)
    if "standby" in files:
        _take_off_standby(math)
    if "starts" in files:
        _write_out_sums(math, [fitted for fitted in changed if fitted.formulation])
    if "start_cost" in files:
        _add_start_cost(math, effective)
    _switch_off_replaced(math, effective, changed, files)
    return dict(math)


@functools.cache
def our_inputs() -> frozenset[str]:
    """The names of the parameters and lookups that start with `part_load_`."""
    files = [_file(file.name.removesuffix(".yaml")) for file in _FILES.iterdir()]
    names = {
        name for math in files for part in ("parameters", "lookups") for name in math.get(part, ())
    }
    return frozenset(name for name in names if name.startswith("part_load_"))


@functools.cache
def _file(name: str) -> Math:
    return yaml.safe_load((_FILES / f"{name}.yaml").read_text(encoding="utf-8"))


def _files_needed(effective: CalliopeBuildMath, units: Sequence[FittedUnit]) -> Iterator[str]:
    yield "flows"
    for fitted in units:
        unit, plant = fitted.unit, fitted.unit.plant
        if plant.loss_factors:
            yield "extraction"
        if fitted.formulation is None:
            yield "constant"
            continue
        yield from ("on_off", sizing_of(unit))
        if "operating_units" in effective.variables.root:
            yield "integer_dispatch"
        if fitted.formulation == "triangles":
            yield "sos2"
        yield fitted.formulation
        needed = {
            "idle": plant.standby or plant.has_memory,
            "standby": plant.standby,
            "starts": plant.has_memory,
            "min_times": plant_data.counts_starts(unit),
            "start_cost": plant.start_cost,
            "ramping": plant.ramped,
            "no_swaps": plant_data.could_swap(unit),
            "min_relative": plant.floored,
        }
        yield from (name for name, used in needed.items() if used)


def _take_off_standby(math: Math) -> None:
    for part in (*math["global_expressions"].values(), *math["constraints"].values()):
        for equation in part["equations"]:
            equation["expression"] = re.sub(
                r"\b(flow_in|source_use)\b",
                r"(\1 - part_load_standby_flow)",
                equation["expression"],
            )


def _write_out_sums(math: Math, units: Sequence[FittedUnit]) -> None:
    """Calliope has no sum over the last n timesteps, so each `$lately` is given term by term."""
    longest = 1
    for constraint in math["constraints"].values():
        equation = constraint["equations"][0]
        if found := _LATELY.search(equation["expression"]):
            variable, steps = found.groups()
            counts = {n for one in units for n in step_counts(getattr(one.unit.plant, steps))}
            longest = max(longest, *counts)
            equation["expression"] = _LATELY.sub("$lately", equation["expression"])
            constraint["sub_expressions"] = {
                "lately": [
                    {"where": f"part_load_{steps}=={count}", "expression": _sum(variable, count)}
                    for count in sorted(counts)
                ]
            }
    for back in range(2, longest):
        reach = f"part_load_reach_1 * roll(part_load_reach_{back - 1}, timesteps=1)"
        math["global_expressions"][f"part_load_reach_{back}"] = {
            "description": f"1 where a timestep follows on from the {back} before it; else 0.",
            "unit": "unitless",
            "default": 0,
            "order": back,
            "foreach": ["timesteps"],
            "equations": [{"expression": reach}],
        }


def _sum(variable: str, count: int) -> str:
    earlier = (f"part_load_reach_{k} * roll({variable}, timesteps={k})" for k in range(1, count))
    return " + ".join([variable, *earlier])


def _add_start_cost(math: Math, effective: CalliopeBuildMath) -> None:
    own = effective.global_expressions["cost_operation_variable"]
    math["global_expressions"]["cost_operation_variable"] = {
        "where": f"({own.where}) OR cost_operation_start",
        "equations": [
            {"where": one.where, "expression": f"{one.expression.strip()} + cost_operation_start"}
            for one in own.equations
        ],
    }


def _switch_off_replaced(
    math: Math, effective: CalliopeBuildMath, units: Sequence[FittedUnit], files: Sequence[str]
) -> None:
    conditions = {row: where for name in files for row, where in _TAKES_OVER.get(name, {}).items()}
    for name in sorted({name for fitted in units for name in fitted.unit.replaces}):
        foreach = effective.constraints[name].foreach
        math["lookups"][REPLACES + name] = {
            "dtype": "bool",
            "default": False,
            "description": f"Whether a part-load curve takes the place of `{name}`.",
            **({"pivot_values_to_dim": "carriers"} if "carriers" in foreach else {}),
        }
        over = ", ".join(dim for dim in _PLACE if dim not in foreach)
        conditions[name] = f"any({REPLACES}{name}, over=[{over}])" if over else REPLACES + name
    if any(fitted.unit.uncapped for fitted in units):
        conditions |= dict.fromkeys(_CAPACITY_ROWS, "part_load_uncapped")
    for name, condition in conditions.items():
        if name in effective.constraints.root:
            # The condition is added to the model's own, which a user's math may have changed.
            where = effective.constraints[name].where
            math["constraints"][name] = {"where": f"({where}) AND NOT {condition}"}
