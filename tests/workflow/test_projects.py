"""A study whose runs are projects. conftest.py has its prices."""

import pandas as pd
import pytest

from calliope_ext import read_result
from tests.workflow.studies import edit, refusal, run_here

pytestmark = pytest.mark.filterwarnings(
    "ignore::calliope_ext.PartLoadWarning", "ignore:.*fork:DeprecationWarning"
)

CONFIG = """
seasons: {evening: [2030-01-01, 2030-01-01]}
scenarios: [base, cold]
overrides: {cold: {techs.pool.flow_in_eff: 0.8}}
project: project.yaml
regret: true
linearisations: exact
gap: 0
"""


def test_each_run_is_a_project_and_the_regrets_have_the_design_for_all_scenarios(new_study):
    """The cold needs 125. A burner of 100 and a heater of 25 serve best if the cold is rare."""
    folder, own = new_study(), ("--configfile", "own.yaml")
    (folder / "own.yaml").write_text(CONFIG)
    (folder / "project.yaml").write_text("years: [2030, 2039]\nscenarios: {base: 0.9, cold: 0.1}")
    run_here(folder, *own)

    in_base = 100 + 12.5 + 0.5 * (40 + 150)
    in_cold = 100 + 12.5 + 0.5 * (40 + 162.5) + 2 * 25
    run = read_result(folder / "results/runs/base/evening/exact_4_auto")
    assert run.cases.objective.to_dict() == pytest.approx(
        {"2030-base": in_base, "2030-cold": in_cold}
    )
    assert run.summary.true_cost == pytest.approx(0.9 * in_base + 0.1 * in_cold)
    costs = pd.read_csv(folder / "results/tables/regret.csv").set_index(["Design of", "Under"]).Cost
    assert costs.dropna().to_dict() == pytest.approx(
        {
            ("base", "base"): 100 + 0.5 * (40 + 150),
            ("base", "cold"): 100 + 0.5 * (40 + 162.5),  # with 25 unmet
            ("cold", "base"): 125 + 0.5 * (50 + 150),
            ("cold", "cold"): 125 + 0.5 * (50 + 187.5),
            ("all scenarios", "base"): in_base,
            ("all scenarios", "cold"): in_cold,
        }
    )

    edit(folder / "project.yaml", "cold: 0.1", "mild: 0.1")
    assert "`mild`" in refusal(folder, "--dry-run", *own)
