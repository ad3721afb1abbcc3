"""Gurobi and CBC, run for real, and what becomes of a model's own solver and its options."""

import os
import warnings
from dataclasses import replace
from pathlib import Path

import pulp
import pytest
from click.testing import CliRunner

from calliope_ext import InputError, PartLoadWarning, read_model
from calliope_ext.backend import other_solvers, solver_options
from calliope_ext.backend.choice import backend_in, config_for, solver_of
from calliope_ext.backend.settings import Default, take_limits
from calliope_ext.backend.solver_runs import run_gurobi
from calliope_ext.cli import main
from calliope_ext.errors import Note
from tests.cases import CONVEX, WAVY, Cases, cost, of, sink, sized
from tests.marks import slow

pytestmark = pytest.mark.filterwarnings("ignore::calliope_ext.PartLoadWarning")

ROUTES = {
    "gurobi": {"build": {"backend": "gurobi"}},
    "gurobi by Pyomo": {"solve": {"solver": "gurobi", "solver_io": "python"}},
    "cbc": {"solve": {"solver": "cbc"}},
}
NOT_GIVEN = {"gap": Default(0.03), "absolute_gap": Default(0), "time_limit": None}


@pytest.fixture(autouse=True)
def only_cbc_on_path(monkeypatch):
    monkeypatch.setenv("PATH", os.fspath(Path(pulp.apis.coin_api.pulp_cbc_path).parent))


def boiler(tmp_path, config, demand=(4, 8, 0)):
    cases = Cases(tmp_path)
    cases.add("boiler", WAVY, demand, **sized(10))
    cases.model["config"] |= config
    return cases


def fit(cases):
    return read_model(cases.write()).fit(method="exact", breakpoints=5)


@pytest.mark.parametrize("route", ROUTES)
def test_the_gap_holds_in_millions_and_beside_a_penalty(tmp_path, route):
    cases = boiler(tmp_path, ROUTES[route], [4, 8, 13])
    cases.model["config"]["build"] = ROUTES[route].get("build", {}) | {"ensure_feasibility": True}
    cases.model["techs"]["grid"]["cost_flow_out"] = cost(1e-6)
    cases.model["data_definitions"] = {"bigM": 1}
    with pytest.warns(Note, match="`--solver highs` has the staged solve"):
        result = fit(cases).solve(gap=0.01, time_limit=100)

    summary, fuel = result.summary, (9 + 16 + 17) * 1e-6
    assert summary.status == "solved"
    assert summary.penalty == pytest.approx(3)
    assert summary.turnover == pytest.approx(fuel)
    assert 0.99 * fuel <= summary.bound - summary.penalty <= fuel * (1 + 1e-6)
    instance = result.model.backend._instance
    if route == "gurobi":
        assert 0 < instance.Params.TimeLimit <= 100
    else:
        assert len(instance.part_load_sos2) == 3


@pytest.mark.parametrize("route", ["gurobi", *slow("gurobi by Pyomo", "cbc")])
def test_unbounded_is_reported_as_unbounded(tmp_path, route):
    cases = boiler(tmp_path, ROUTES[route])
    cases.model["techs"]["buyer"] = sink("fuel", cost_flow_in=cost(-2))
    cases.model["nodes"]["boiler"]["techs"]["buyer"] = None
    with pytest.raises(InputError, match="unbounded"):
        fit(cases).solve()


def test_a_solver_that_breaks_down_leaves_its_earlier_schedule(tmp_path, monkeypatch):
    def once(*arguments):
        monkeypatch.setattr(other_solvers, "run_gurobi", lambda *_: 1 / 0)
        return replace(run_gurobi(*arguments), bound=None)

    monkeypatch.setattr(other_solvers, "run_gurobi", once)
    cases = boiler(tmp_path, {"build": {"ensure_feasibility": True}}, [4, 13])
    cases.model["data_definitions"] = {"bigM": 1000}
    summary = fit(cases).solve(gap=0.001, solver="gurobi").summary
    assert summary.status == "stalled"
    assert summary.bound <= 3000 + 9 + 17 <= summary.objective + 1e-6


def test_an_infeasible_model_is_diagnosed_on_another_solver_too(tmp_path):
    summary = fit(boiler(tmp_path, {}, [4, 13])).solve(solver="gurobi").summary
    assert summary.status == "infeasible"
    assert "`heat` at `boiler` falls short by up to 3 in 1 timestep" in summary.reason


def test_a_maximisation_has_its_bound_above(tmp_path):
    cases = Cases(tmp_path)
    cases.add("boiler", CONVEX, [2, 10], flow_cap_max=of("heat", 50))
    equations = [{"expression": "100 - sum(cost, over=[nodes, techs, costs])"}]
    cases.math({"objectives": {"profit": {"sense": "maximise", "equations": equations}}})
    cases.model["config"]["build"] = {"objective": "profit"}
    summary = read_model(cases.write()).fit(method="exact").solve(gap=0.01, solver="cbc").summary
    assert summary.objective == pytest.approx(80)
    assert 80 - 1e-6 <= summary.bound <= 80.8


def test_a_model_for_a_missing_solver_goes_to_highs_with_its_gap(tmp_path):
    options = {"mipgap": 0.001, "presol": ""}
    solve = {"solver": "glpk", "solver_options": options, "shadow_prices": ["system_balance"]}
    with warnings.catch_warnings(record=True, action="always") as caught:
        summary = fit(boiler(tmp_path, {"solve": solve})).solve().summary
    said = " ".join(str(one.message) for one in caught if isinstance(one.message, PartLoadWarning))
    assert summary.objective == pytest.approx(9 + 16)
    assert "`glpk` is not installed, so HiGHS solves it" in said
    assert "ignored: `presol`" in said
    assert "`mipgap: 0.001` serves as `--gap`" in said
    assert "`config.solve.shadow_prices` is ignored" in said


def test_piecewise_constraints_need_another_solver_and_then_get_a_report(tmp_path):
    cases = boiler(tmp_path, {})
    points = {"data": [0, 10, 50], "index": [0, 1, 2], "dims": "breakpoints"}
    cases.model["data_definitions"] = {"at": points}
    curve = {"x_expression": "flow_cap", "x_values": "at", "y_expression": "fee", "y_values": "at"}
    each = {"foreach": ["nodes", "techs", "carriers"], "where": "carrier_out AND base_tech==supply"}
    cases.math(
        {
            "dimensions": {"breakpoints": {"dtype": "integer", "iterator": "breakpoint"}},
            "parameters": {"at": {"default": 0}},
            "variables": {"fee": each | {"default": 0, "bounds": {"min": 0, "max": 50}}},
            "piecewise_constraints": {"tariff": each | curve},
        }
    )
    command = ["run", str(cases.write()), "-o", str(tmp_path / "out")]
    refused = CliRunner().invoke(main, command)
    assert refused.exit_code == 2
    assert "`piecewise_constraints` (`tariff`). Give `--solver gurobi`" in refused.output
    done = CliRunner().invoke(main, [*command, "--solver", "gurobi", "--price", "fuel=1"])
    assert done.exit_code == 0, done.output
    assert "so there is no true cost." in done.output
    assert (tmp_path / "out/report.html").exists()


def test_an_option_that_gurobi_lacks_is_refused(tmp_path):
    config = {"build": {"backend": "gurobi"}, "solve": {"solver_options": {"Thread": 1}}}
    with pytest.raises(InputError, match="no option `Thread`"):
        fit(boiler(tmp_path, config)).solve()


@pytest.mark.parametrize(
    ("named", "given", "backend", "solver"),
    [
        ({}, None, "highs", "highs"),
        ({"solve": {"solver": "appsi_highs"}}, None, "highs", "highs"),
        ({"build": {"backend": "pyomo"}}, None, "pyomo", "cbc"),
        ({"solve": {"solver": "no such solver"}}, None, "highs", "highs"),
        ({"solve": {"solver": "cbc"}}, "HiGHS", "highs", "highs"),
        ({"solve": {"solver": "cbc"}}, "gurobi", "gurobi", "gurobi"),
        ({"build": {"backend": "gurobi"}}, "cbc", "pyomo", "cbc"),
    ],
)
def test_the_solver_that_runs(named, given, backend, solver):
    config = config_for(named, given)
    assert (backend_in(config), solver_of(config)) == (backend, solver)


@pytest.mark.parametrize("name", ["glpk", "gurobbi", "", "_mock_cbc", "a:b", "asl:none"])
def test_a_solver_that_is_asked_for_and_missing_is_refused(name):
    with pytest.raises(InputError, match="unknown or not installed"):
        config_for({}, name)


def test_limits_that_are_given_outrank_the_models():
    config = {"solve": {"solver_options": {"MIPGap": 0.1, "time_limit": 7, "threads": 1}}}
    rest, limits = take_limits(config, NOT_GIVEN)
    assert limits == {"gap": 0.1, "absolute_gap": 0, "time_limit": 7}
    assert rest["solve"]["solver_options"] == {"threads": 1}
    with pytest.warns(Note, match="`--gap` takes the place of the model's `MIPGap: 0.1`"):
        assert take_limits(config, NOT_GIVEN | {"gap": 0.03})[1]["gap"] == 0.03


@pytest.mark.parametrize("options", [{"mipgap": 5}, {"sec": "long"}, {"sec": 5, "TimeLimit": 6}])
def test_a_limit_without_one_meaning_is_refused(options):
    with pytest.raises(InputError, match="solver_options"):
        take_limits({"solve": {"solver_options": options}}, NOT_GIVEN)


def test_options_that_would_stop_each_run_of_highs_are_named():
    options = {"threads": 1, "mip_max_improving_sols": 1, "mip_max_nodes": 1}
    with pytest.warns(PartLoadWarning, match="`mip_max_improving_sols`, `mip_max_nodes`"):
        assert solver_options.for_highs(options) == {"threads": 1}
