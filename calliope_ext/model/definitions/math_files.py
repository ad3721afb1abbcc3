"""The math that fitted units need: some of the files in math/, joined to the model's own."""

import copy
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from calliope.schemas.math_schema import CalliopeBuildMath

from calliope_ext.model.definitions.each_machine import write_for_each_machine
from calliope_ext.model.definitions.lately import write_out_sums
from calliope_ext.model.definitions.math_library import Math, MathFile, library, names_in
from calliope_ext.model.definitions.own_math import on_off_names
from calliope_ext.model.definitions.tech_data import REPLACES
from calliope_ext.model.units.unit import BANDS, FittedUnit

_PLACE = ("nodes", "techs")
_CAPACITY_ROWS = ("flow_in_max", "flow_out_max", "flow_in_max_milp", "flow_out_max_milp")


def math_for(
    effective: CalliopeBuildMath, units: Sequence[FittedUnit], data: list[Math], keys: set[str]
) -> Math:
    """The math for these units, which have the inputs `data`, among techs with these `keys`.

    `effective` is the math that the model has without ours.
    """
    names = ["flows"]
    for fitted, inputs in zip(units, data, strict=True):
        if fitted.formulation:
            names += ["on_off", inputs["part_load_sizing"]]
            names += ["integer_dispatch"] * ("operating_units" in effective.variables.root)
        if not fitted.keeps_own_efficiency and fitted.formulation != BANDS:
            names += [fitted.formulation or "constant"]
        plant = fitted.unit.plant
        heeded = [key for key in plant.keys if fitted.formulation or key not in plant.on_off_keys]
        costs = [key for key in heeded if key.startswith("cost_")]
        names += [n for key in (*inputs, *costs) for n, f in library().items() if f.when == key]
    names += [name for name, file in library().items() if file.any_tech and file.when in keys]
    names += ["starts"] * bool(on_off_names(effective))  # a `where` may ask, even under `sve`
    files = {name: library()[name] for name in _with_needs(names)}

    math = _joined(files.values())
    if "each_machine" in files:
        write_for_each_machine(math, list(files.values()))
    write_out_sums(math, data, max((one.unit.plant.day_steps for one in units), default=0))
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


def _with_needs(names: Iterable[str]) -> Iterator[str]:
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
    for group in ("global_expressions", "constraints"):
        for name in math[group].keys() - names_in(file, group):
            for equation in math[group][name]["equations"]:
                for flow, meaning in file.rereads.items():
                    text = equation["expression"]
                    equation["expression"] = re.sub(rf"\b{flow}\b", f"({meaning})", text)


def _add_term(math: Math, effective: CalliopeBuildMath, name: str, term: str) -> None:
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
