"""Whole runs in other money, and beside Calliope's penalty.

Two boilers burn `0.5 × capacity + heat` while on. For a demand of 10, 10, 10 and 100, a small one
beside a large one burns 1.5 × 130, and one alone burns 330.
"""

import pytest

from calliope_ext import PartLoadWarning, read_model
from calliope_ext.report import write_run_report
from tests.cases import Cases, cost, of, supply
from tests.marks import slow
from tests.report.pages import Read

CURVE = "load,fuel\n0.05,0.55\n1,1.5\n"
CAPACITY = 100 * 4 / 8760  # the cost of all 100 kW for the four hours, at 1 a kW and year


def two_boilers(folder, money):
    cases = Cases(folder)
    cases.model["techs"]["grid"] = supply("fuel", money)
    priced = {"cost_flow_cap": cost(money, "heat"), "cost_depreciation_rate": cost(1)}
    for name in ("one", "other"):
        cases.tech(name, CURVE, flow_cap_max=of("heat", 200), **priced)
    cases.node("site", [10, 10, 10, 100], one=None, other=None)
    return cases


@pytest.mark.parametrize("money", [1e-9, *slow(1e6)])
def test_the_unit_of_money_does_not_matter(tmp_path, money):
    summary = read_model(two_boilers(tmp_path, money).write()).fit().solve().summary
    assert summary.objective / money == pytest.approx(195 + CAPACITY)
    assert summary.bound <= summary.objective == pytest.approx(summary.turnover, rel=1e-6, abs=0)


def test_unmet_demand_is_named_and_stays_out_of_the_gap(tmp_path):
    cases = two_boilers(tmp_path, 1)
    cases.model["config"]["build"] = {"ensure_feasibility": True}
    cases.model["data_definitions"] = {"bigM": 1e9}
    cases.model["techs"]["weak"] = supply("heat", 0) | {"flow_cap_max": 5}
    cases.model["nodes"]["annex"] = {"techs": {"weak": None, "demand": None}}
    cases.demand["annex", "demand"] = [5, 7, 5, 8]

    where = (
        "5 of `heat` goes unmet at `annex` in 2 timesteps from 2030-01-01 01:00 to 2030-01-01 03"
    )
    with pytest.warns(PartLoadWarning, match=where):
        result = read_model(cases.write()).fit().solve()

    summary = result.summary
    assert (summary.status, summary.penalty) == ("solved", pytest.approx(5e9))
    assert summary.objective - summary.penalty == pytest.approx(195 + CAPACITY, abs=1e-3)
    result.save(tmp_path / "out")
    page = Read(write_run_report(tmp_path / "out"))
    assert "Without the penalty195" in page.text
    assert "with some demand unmet" in page.text
    (row,) = page.tables["unmet"]
    assert (row["Node"], row["Energy"], row["First"]) == ("annex", "5", "01 Jan 2030, 01:00")
