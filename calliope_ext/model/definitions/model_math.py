"""The math that a model needs: some of the files in math/, joined to each other and to its own."""

import copy
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from calliope.schemas.math_schema import CalliopeBuildMath

from calliope_ext.model.definitions.on_off_math import on_off_names
from calliope_ext.model.definitions.tech_data import REPLACES
from calliope_ext.model.math_library import Math, MathFile, library, names_in
from calliope_ext.model.units.plant import EACH, ON_OFF, each
from calliope_ext.model.units.unit import BANDS, FittedUnit

_PLACE = ("nodes", "techs")
_CAPACITY_ROWS = ("flow_in_max", "flow_out_max", "flow_in_max_milp", "flow_out_max_milp")

_GROUPS = ("variables", "global_expressions", "constraints")
_SPLIT = "any(part_load_split, over=carriers)"

_ROLLING_SUM = re.compile(r"\$rolling_sum\((\w+), (\w+)(?:, (\w+))?\)")


def math_for(
    effective: CalliopeBuildMath, units: Sequence[FittedUnit], data: list[Math], keys: set[str]
) -> Math:
    """Compose the math that a model needs from the files of math/.

    Args:
        effective: The math that the model has without ours.
        units: The fitted units.
        data: For each unit, the inputs that its tech definition gets.
        keys: The inputs that any tech, or `data_definitions`, has.
    """
    names = ["flows"]
    for fitted, inputs in zip(units, data, strict=True):
        names += _files_of_unit(fitted, inputs, effective)
    names += [name for name, file in library().items() if file.any_tech and file.when in keys]
    if on_off_names(effective):  # a `where` may ask for them, even under `sve`
        names.append("starts")
    files = {name: library()[name] for name in _with_needs(names)}

    math = _joined(files.values())
    if "each_machine" in files:
        _write_for_each_machine(math, list(files.values()))
    _write_out_rolling_sums(math, data, max((one.unit.plant.day_steps for one in units), default=0))
    for file in files.values():
        _reread(math, file)
    for file in files.values():
        for name, term in file.adds.items():
            _add_term(math, effective, name, term)
    changed = [fitted for fitted in units if not fitted.keeps_own_efficiency]
    _switch_off_replaced(math, effective, changed, list(files.values()))
    for file in files.values():
        _put_cases_first(math, effective, file)
    return {group: parts for group, parts in math.items() if parts}


def _files_of_unit(fitted: FittedUnit, inputs: Math, effective: CalliopeBuildMath) -> list[str]:
    """Name the files that a unit's formulation, its inputs and its keys call for."""
    names, plant = [], fitted.unit.plant
    keys = list(plant.math_keys)
    if fitted.formulation:
        names += ["on_off", inputs["part_load_sizing"]]
        if "operating_units" in effective.variables.root:
            names.append("integer_dispatch")
    else:
        keys = [key for key in keys if key not in plant.on_off_keys]
    if not fitted.keeps_own_efficiency and fitted.formulation != BANDS:
        names.append(fitted.formulation or "constant")
    for key in (*inputs, *keys):
        names += [name for name, file in library().items() if file.when == key]
    return names


def _with_needs(names: Iterable[str]) -> Iterator[str]:
    """Yield these files' names, each after those of the files that it builds on."""
    for name in names:
        yield from (*_with_needs(library()[name].needs), name)


def _joined(files: Iterable[MathFile]) -> Math:
    math: Math = defaultdict(dict)
    for file in files:
        for group, parts in copy.deepcopy(file.math).items():
            for name, fields in parts.items():
                math[group].setdefault(name, {}).update(fields)
    return math


def _reread(math: Math, file: MathFile) -> None:
    """Apply a file's `rereads` to the equations of all other files."""
    for group in ("global_expressions", "constraints"):
        for name in math[group].keys() - names_in(file, group):
            for equation in math[group][name]["equations"]:
                for flow, meaning in file.rereads.items():
                    text = equation["expression"]
                    equation["expression"] = re.sub(rf"\b{flow}\b", f"({meaning})", text)


def _add_term(math: Math, effective: CalliopeBuildMath, name: str, term: str) -> None:
    """Add a term to one of Calliope's global expressions, as the model has it."""
    own = math["global_expressions"].get(name) or effective.global_expressions[name].model_dump()
    math["global_expressions"][name] = {
        "where": f"({own['where']}) OR {term}",
        "equations": [
            {"where": one["where"], "expression": f"{one['expression'].strip()} + {term}"}
            for one in own["equations"]
        ],
    }


def _put_cases_first(math: Math, effective: CalliopeBuildMath, file: MathFile) -> None:
    """Add a file's `cases` to the model's sub-expressions, whose own then hold only elsewhere."""
    for name, sub_expressions in file.cases.items():
        existing = effective.constraints[name].model_dump()["sub_expressions"]
        for key in sub_expressions.keys() & existing.keys():
            ours = sub_expressions[key]
            taken = " OR ".join(f"({case['where']})" for case in ours)
            others = [
                {"where": f"({case['where']}) AND NOT ({taken})", "expression": case["expression"]}
                for case in existing[key]
            ]
            constraint = math["constraints"].setdefault(name, {})
            constraint.setdefault("sub_expressions", {})[key] = [*copy.deepcopy(ours), *others]


def _switch_off_replaced(
    math: Math, effective: CalliopeBuildMath, units: Sequence[FittedUnit], files: list[MathFile]
) -> None:
    """Narrow the `where` of each constraint that a curve or a file stands in for."""
    conditions = {row: where for file in files for row, where in file.replaces.items()}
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


def _write_for_each_machine(math: Math, files: Sequence[MathFile]) -> None:
    """Repeat the units' math for machines of their own sizes. See each_machine.yaml."""
    parts = [
        (group, name, file.each_machine)
        for file in files
        for group in _GROUPS
        for name in names_in(file, group)
        if file.each_machine and {"techs", "mode_sets"} & set(math[group][name]["foreach"])
    ]
    names = {name: each(name) for _, name, _ in parts}
    for own in (name for group in math.values() for name in group if name.startswith(EACH)):
        names |= {prefix + own.removeprefix(EACH): own for prefix in ("", "part_load_")}
    for group, name, mode in parts:
        whole = math[group][name]
        one = _renamed(whole, names)
        dims = [dim for dim in one["foreach"] if dim != "timesteps"]
        math[group][each(name)] = one | {
            "description": f"For each machine: {whole['description']}",
            "foreach": [*dims, "curve_machines", *one["foreach"][len(dims) :]],
        }
        if "techs" in dims:
            math[group][each(name)]["where"] = (
                f"({one['where']}) AND part_load_own_size AND {_SPLIT}"
            )
        if mode == "instead" and group != "global_expressions" and name not in ON_OFF:
            whole["where"] = f"({whole['where']}) AND NOT {_SPLIT}"


def _renamed(part: Any, names: Mapping[str, str]) -> Any:
    if isinstance(part, str):
        return re.sub(r"(?<![$\w])\w+", lambda word: names.get(word[0], word[0]), part)
    if isinstance(part, list):
        return [_renamed(item, names) for item in part]
    if isinstance(part, dict):
        return {key: _renamed(value, names) for key, value in part.items()}
    return part


def _write_out_rolling_sums(math: Math, data: Sequence[Math], day: int) -> None:
    """Write out each `$rolling_sum` term by term, as Calliope has no sum over past timesteps.

    `data` has each unit's inputs. `day` is the number of timesteps in a clustered day, or 0.
    """
    longest = 1
    for constraint in math["constraints"].values():
        equation = constraint["equations"][0]
        found = _ROLLING_SUM.search(equation["expression"])
        if not found:
            continue
        variable, steps, fewer = found.groups()
        cases = {f"{fewer}=={count}": count for count in _counts(data, fewer)}
        otherwise = f" AND NOT {fewer}" if cases else ""
        cases |= {f"{steps}=={n}{otherwise}": n for n in _counts(data, steps) or [1]}
        longest = max(longest, *cases.values())
        equation["expression"] = _ROLLING_SUM.sub("$rolling_sum", equation["expression"])
        sums = [
            {"where": where, "expression": _rolled_terms(variable, count, day)}
            for where, count in cases.items()
        ]
        constraint["sub_expressions"] = {"rolling_sum": sums}
    for back in range(2, min(longest, day or longest)):
        reach = f"part_load_reach_1 * roll(part_load_reach_{back - 1}, timesteps=1)"
        math["global_expressions"][f"part_load_reach_{back}"] = {
            "description": f"1 where a timestep follows on from the {back} before it; else 0.",
            "unit": "unitless",
            "default": 0,
            "order": back,
            "foreach": ["timesteps"],
            "equations": [{"expression": reach}],
        }


def _counts(data: Sequence[Math], name: str | None) -> list[int]:
    """List the values that any unit has for an input that counts timesteps."""
    counts: set[int] = set()
    for value in (inputs[name] for inputs in data if name in inputs):
        counts.update([value] if isinstance(value, int) else map(int, value["data"]))
    return sorted(counts)


def _rolled_terms(variable: str, count: int, day: int) -> str:
    """Write the sum of a variable over `count` timesteps, back from each one."""
    terms = []
    for back in (k % day if day else k for k in range(count)):
        reach = f"part_load_reach_{back}"
        terms.append(f"{reach} * roll({variable}, timesteps={back})" if back else variable)
        if back and day:
            terms.append(f"(1 - {reach}) * roll({variable}, timesteps={back - day})")
    return " + ".join(terms)
