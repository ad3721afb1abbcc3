"""Each scenario of Calliope's two bundled examples, on a few hours of their data."""

import shutil
from pathlib import Path

import calliope
import numpy as np
import pandas as pd
import pytest
from calliope.io import read_rich_yaml

from calliope_ext import InputError, read_model
from tests.marks import slow

pytestmark = pytest.mark.filterwarnings("ignore")

EXAMPLES = Path(calliope.__file__).parent / "example_models"
LOADS = [0.3, 0.6, 1.0]
GAS = {"chp": [0.95, 1.55, 2.45], "boiler": [0.39, 0.71, 1.18]}
CHP_HEAT = [0.35, 0.55, 0.8]

REFUSED = {
    "spores": "SPORES mode",
    # Stock Calliope fails on these too.
    "cold_fusion_with_production_share": "cold_fusion_prod_share",
    "cold_fusion_with_capacity_share": "cold_fusion_cap_share",
    "cold_fusion": "cost_dim_setter",
    "check_feasibility": "`config.build.objective` is `check_feasibility`",
    "minimize_emissions_costs": "`data_definitions.objective_cost_weights",
    "maximize_utility_costs": "`data_definitions.objective_cost_weights",
}


def scenarios(example):
    file = read_rich_yaml(EXAMPLES / example / "scenarios.yaml")
    return [None, *slow(*file.get("scenarios", ()), *file["overrides"])]


def copy_of(example, day, folders):
    """The example with a day's timesteps from 06:00 to 11:00."""
    folder = shutil.copytree(EXAMPLES / example, folders.mktemp(example) / "model")
    for table in folder.glob("data_tables/*.csv"):
        lines = table.read_text().splitlines(keepends=True)
        kept = (one for one in lines if one[:4] != "2005" or f"{day} 06" <= one < f"{day} 12")
        table.write_text("".join(kept))
    return folder


def shortened(day, scenario):
    windows = {"config.build.operate": {"window": "3h", "horizon": "3h"}}
    return {
        "config.init.subset.timesteps": [day, day],
        **(windows if scenario == "operate" else {}),
    }


@pytest.fixture(scope="module")
def urban(tmp_path_factory):
    folder = copy_of("urban_scale", "2005-07-01", tmp_path_factory)
    for tech, more in (("chp", f", heat: {CHP_HEAT}"), ("boiler", "")):
        (folder / f"{tech}.yaml").write_text(f"points: {{load: {LOADS}, gas: {GAS[tech]}{more}}}")
    return folder / "model.yaml"


@pytest.fixture(scope="module")
def national(tmp_path_factory):
    folder = copy_of("national_scale", "2005-01-01", tmp_path_factory)
    (folder / "data_tables/cluster_days.csv").write_text("datesteps,day\n2005-01-01,2005-01-01\n")
    return folder / "model.yaml"


@pytest.mark.parametrize("scenario", scenarios("urban_scale"))
def test_urban_scale_runs_on_its_curves(urban, scenario):
    overrides = shortened("2005-07-01", scenario) | {
        "techs.chp": {"part_load_curve": "chp.yaml", "part_load_carrier": "electricity"},
        "techs.boiler.part_load_curve": "boiler.yaml",
    }
    shown = []
    fitted = read_model(urban, scenario=scenario, overrides=overrides).fit(method="exact")
    result = fitted.solve(gap=0.01, solver="highs", on_progress=shown.append)

    summary, results = result.summary, result.model.results
    assert summary.status == "solved"
    if scenario != "operate":
        assert summary.penalty == 0
        assert summary.objective == pytest.approx(float(results.cost.sum()))
        assert summary.objective <= min(step.objective or np.inf for step in shown) * (1 + 1e-6)
    burnt = 0
    for unit in (one.unit for one in result.units):
        own = results.sel(nodes=unit.node, techs=unit.tech)
        active, gas = own.part_load_active_cap.values, own.flow_in.sel(carriers="gas").values
        load = own.flow_out.sel(carriers=unit.carrier).values / np.maximum(active, 1e-9)
        assert gas == pytest.approx(active * np.interp(load, LOADS, GAS[unit.tech]), abs=1e-3)
        burnt += gas.sum()
    assert burnt > 0


@pytest.mark.parametrize("scenario", scenarios("national_scale"))
def test_national_scale_meets_its_demand_at_the_cost_reported(national, scenario):
    def run():
        model = read_model(national, scenario=scenario, overrides=shortened("2005-01-01", scenario))
        return model.fit().solve(gap=0, solver="highs")

    if scenario in REFUSED:
        with pytest.raises(InputError, match=REFUSED[scenario]):
            run()
        return
    result = run()
    summary, results = result.summary, result.model.results
    costs = results.cost_operation_variable if scenario == "operate" else results.cost
    table = pd.read_csv(
        national.parent / "data_tables/time_varying_params.csv", header=[0, 1, 2, 3], index_col=0
    )
    demand = table.xs("sink_use_equals", axis=1, level=3).to_numpy().sum()
    assert summary.status == "solved"
    assert summary.objective == pytest.approx(float(costs.sum()) + summary.penalty)
    assert float(results.flow_in.sel(techs="demand_power").sum()) == pytest.approx(demand)
