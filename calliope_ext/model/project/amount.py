"""The amount of a cost class over a project's life, as a part of each case's math."""

import calliope
import xarray as xr

from calliope_ext.model.definitions.amendment import Amendment
from calliope_ext.model.joined import LIFE_AMOUNT, LIFE_CAP
from calliope_ext.model.project.case_inputs import filled
from calliope_ext.model.project.life import Life

_TIMES, _PATH = "part_load_life_times", "part_load_life_path"
_TO_A_YEAR = "8760 / sum(timestep_resolution * timestep_weights, over=timesteps)"


def life_amount(life: Life, model: calliope.Model, cost_class: str) -> list[Amendment]:
    """The changes that define `LIFE_AMOUNT`, whose weighted sum over the cases is that amount.

    A case's weight and its paths are discounted, and an amount such as CO2 is not. The expression
    takes the discounting out of both. Without years, it is the amount over the horizon.
    """
    total = f"cost[costs={cost_class}]"
    operating = f"({total} - cost_investment_annualised[costs={cost_class}])"
    expression = f"{_TIMES} * sum({total} + {_PATH} * {operating}, over=[nodes, techs])"
    if life.years:
        expression += f" * {_TO_A_YEAR}"
    math = {
        "parameters": {_TIMES: {"default": 1}, _PATH: {"default": 0}, LIFE_CAP: {}},
        "global_expressions": {
            LIFE_AMOUNT: {"order": 100, "equations": [{"expression": expression}]}
        },
    }
    changes = [Amendment({LIFE_AMOUNT: math})]
    for number, case in enumerate(life.cases if life.years else ()):
        paths = filled(model.inputs, ["techs"], 0.0)
        for path in life.terms.paths:
            if path.cost_class == cost_class and path.tech in paths.indexes["techs"]:
                paths.loc[path.tech] = life.factors_within(path, case.years).mean() - 1
        times = xr.DataArray(len(case.years) / life.share(case.years))
        changes.append(Amendment(inputs={_TIMES: times, _PATH: paths}, case=number))
    return changes
