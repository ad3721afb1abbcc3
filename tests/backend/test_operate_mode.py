"""Operate mode: what the objective counts, and what is left when the solve is cut short."""

import signal

import pytest

from calliope_ext import read_model, read_result
from calliope_ext.report import write_run_report
from tests.cases import CONVEX, Cases, of, solved

pytestmark = pytest.mark.slow

STARTS = {
    "variables": {
        "start": {
            "foreach": ["nodes", "techs", "timesteps"],
            "where": "base_tech==conversion",
            "default": 0,
            "bounds": {"min": 0, "max": 1},
        }
    },
    "constraints": {
        "count_starts": {
            "foreach": ["nodes", "techs", "timesteps"],
            "where": "start AND part_load_on",
            "equations": [
                {"expression": "start >= part_load_on - roll(part_load_on, timesteps=1)"}
            ],
        }
    },
    "objectives": {
        "min_cost_optimisation": {
            "equations": [
                {
                    "expression": "sum(cost, over=[nodes, techs, costs]) "
                    "+ 50 * sum(start, over=[nodes, techs, timesteps])"
                }
            ]
        }
    },
}


def plant(folder, demand, window, horizon):
    cases = Cases(folder)
    cases.model["config"]["init"]["mode"] = "operate"
    cases.model["config"]["build"] = {"operate": {"window": window, "horizon": horizon}}
    cases.add("unit", CONVEX, demand, flow_cap=of("heat", 100))
    return cases


@pytest.mark.parametrize(("window", "horizon"), [("2h", "4h"), ("24h", "48h")])
def test_own_terms_count_once_in_one_window_or_several(tmp_path, window, horizon):
    cases = plant(tmp_path, [0, 30, 0, 80], window, horizon)
    cases.math(STARTS)
    summary = read_model(cases.write()).fit().solve(gap=0).summary
    assert summary.status == "solved"
    assert summary.objective == pytest.approx(55 + 110 + 2 * 50)


def test_a_store_carries_its_level_into_the_next_window(tmp_path):
    cases = plant(tmp_path, [60, 60, 120, 120], "2h", "4h")
    store = {"carrier_in": "heat", "carrier_out": "heat", "cyclic_storage": False}
    cases.model["techs"]["store"] = {"base_tech": "storage", "storage_cap": 40, **store}
    cases.model["nodes"]["unit"]["techs"]["store"] = None
    result = read_model(cases.write()).fit().solve(gap=0)
    assert solved(result, "storage", "unit", "store")[1:] == pytest.approx([40, 20, 0])
    assert result.summary.objective == pytest.approx(70 + 70 + 2 * 40 + 2 * 150)
    assert "storage_initial" not in result.model.inputs


def test_ctrl_c_keeps_the_windows_that_are_solved(tmp_path):
    def interrupt(step):
        if step.stage == "done" and step.detail == "window 2 of 3":
            signal.raise_signal(signal.SIGINT)

    cases = plant(tmp_path, [30, 80, 100, 0, 30, 30], "2h", "4h")
    read_model(cases.write()).fit().solve(gap=0, on_progress=interrupt).save(tmp_path / "out")

    result = read_result(tmp_path / "out")
    assert result.summary.status == "time_limit"
    assert "Only 2 of 3 windows" in result.summary.reason
    assert solved(result, "flow_in", "unit", carriers="fuel") == pytest.approx([55, 110, 150, 0])
    assert result.summary.objective == pytest.approx(315)
    assert result.expost().true_cost == pytest.approx(315)
    assert "Only 2 of 3 windows" in write_run_report(tmp_path / "out").read_text(encoding="utf-8")


def test_an_infeasible_window_is_named(tmp_path):
    summary = (
        read_model(plant(tmp_path, [30, 80, 30, 130], "2h", "2h").write()).fit().solve().summary
    )
    assert summary.status == "infeasible"
    assert "window from 2030-01-01 02:00" in summary.reason
    assert "short by up to 30 in 1 timestep (2030-01-01 03:00)" in summary.reason
