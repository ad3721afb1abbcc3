"""Calliope has no sum over the last n timesteps, so each `$lately` is written out term by term."""

import re
from collections.abc import Sequence

from calliope_ext.model.definitions.math_library import Math

_LATELY = re.compile(r"\$lately\((\w+), (\w+)(?:, (\w+))?\)")


def write_out_sums(math: Math, data: Sequence[Math], day: int) -> None:
    """`data` has each unit's inputs. `day` is the timesteps of a clustered day, or 0."""
    longest = 1
    for constraint in math["constraints"].values():
        equation = constraint["equations"][0]
        if found := _LATELY.search(equation["expression"]):
            variable, steps, fewer = found.groups()
            cases = {f"{fewer}=={count}": count for count in _counts(data, fewer)}
            otherwise = f" AND NOT {fewer}" if cases else ""
            cases |= {f"{steps}=={n}{otherwise}": n for n in _counts(data, steps) or [1]}
            longest = max(longest, *cases.values())
            equation["expression"] = _LATELY.sub("$lately", equation["expression"])
            sums = [{"where": at, "expression": _sum(variable, n, day)} for at, n in cases.items()]
            constraint["sub_expressions"] = {"lately": sums}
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
    given = [inputs[name] for inputs in data if name in inputs]
    return sorted(
        {int(n) for one in given for n in ([one] if isinstance(one, int) else one["data"])}
    )


def _sum(variable: str, count: int, day: int) -> str:
    terms = []
    for back in (k % day if day else k for k in range(count)):
        reach = f"part_load_reach_{back}"
        terms.append(f"{reach} * roll({variable}, timesteps={back})" if back else variable)
        if back and day:
            terms.append(f"(1 - {reach}) * roll({variable}, timesteps={back - day})")
    return " + ".join(terms)
