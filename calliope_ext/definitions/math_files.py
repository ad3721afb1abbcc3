"""The math that fitted units need: some of the files in math/, joined to the model's own."""

import copy
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from calliope.schemas.math_schema import CalliopeBuildMath

from calliope_ext.definitions.math_library import Math, MathFile, library
from calliope_ext.definitions.tech_data import REPLACES
from calliope_ext.units.plant import step_counts
from calliope_ext.units.unit import FittedUnit

_PLACE = ("nodes", "techs")
_CAPACITY_ROWS = ("flow_in_max", "flow_out_max", "flow_in_max_milp", "flow_out_max_milp")
_LATELY = re.compile(r"\$lately\((\w+), part_load_(\w+)\)")


def math_for(effective: CalliopeBuildMath, units: Sequence[FittedUnit], data: list[Math]) -> Math:
    """`effective` is the math that the model has without ours; `data` has each unit's inputs."""
    names = ["flows"]
    for fitted, inputs in zip(units, data, strict=True):
        if fitted.formulation:
            names += ["on_off", inputs["part_load_sizing"]]
            names += ["integer_dispatch"] * ("operating_units" in effective.variables.root)
        if not fitted.keeps_own_efficiency:
            names += [fitted.formulation or "constant"]
        given = [*inputs, *(fitted.unit.plant.on_off_keys if fitted.formulation else ())]
        names += [name for key in given for name, file in library().items() if file.when == key]
    files = [library()[name] for name in dict.fromkeys(_with_needs(names))]
    math = _joined(files)
    _write_out_sums(math, [fitted for fitted in units if fitted.formulation])
    for file in files:
        for name, term in file.adds.items():
            _add_term(math, effective, name, term)
    _switch_off_replaced(math, effective, [u for u in units if not u.keeps_own_efficiency], files)
    return dict(math)


def _with_needs(names: Iterable[str]) -> Iterator[str]:
    for name in names:
        yield from (*_with_needs(library()[name].needs), name)


def _joined(files: Sequence[MathFile]) -> Math:
    math: Math = defaultdict(dict)
    for file in files:
        for group, parts in copy.deepcopy(file.math).items():
            for name, fields in parts.items():
                for other in files:
                    _reread(fields, {} if other is file else other.rereads)
                math[group].setdefault(name, {}).update(fields)
    return math


def _reread(part: Math, meanings: Mapping[str, str]) -> None:
    for equation in part.get("equations", ()):
        for flow, meaning in meanings.items():
            equation["expression"] = re.sub(rf"\b{flow}\b", f"({meaning})", equation["expression"])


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


def _add_term(math: Math, effective: CalliopeBuildMath, name: str, term: str) -> None:
    own = math["global_expressions"].get(name) or effective.global_expressions[name].model_dump()
    math["global_expressions"][name] = {
        "where": f"({own['where']}) OR {term}",
        "equations": [
            {"where": one["where"], "expression": f"{one['expression'].strip()} + {term}"}
            for one in own["equations"]
        ],
    }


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
