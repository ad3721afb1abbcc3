"""The array backend gives the matrix and the results of Calliope's own."""

import random
from pathlib import Path

import calliope
import numpy as np
import pytest
import xarray as xr
from calliope.backend import get_model_backend
from calliope.backend.helper_functions import ParsingHelperFunction
from calliope.exceptions import BackendError
from calliope.io import read_rich_yaml

from calliope_ext import PartLoadWarning
from calliope_ext.solving.backends import bridge
from calliope_ext.solving.backends.columns import NO_COLUMN, columns, constraints, rows, variables
from calliope_ext.solving.backends.patches import quick_calliope
from calliope_ext.solving.backends.replacing import replaced
from calliope_ext.solving.outcome import SolveOptions
from calliope_ext.solving.solve_model import solve

EXAMPLES = Path(calliope.__file__).parent / "example_models"
DATA = {
    "group_of": {"data": ["a", "a", "b"], "index": ["chp", "pv", "boiler"], "dims": "techs"},
    "group_max": {"data": [500, 600], "index": ["a", "b"], "dims": "groups"},
    "hourly_max": {"data": [1, 2, 3, 4], "index": [0, 1, 2, 3], "dims": "hour"},
    "share": {"data": 0.3, "index": "pv", "dims": "techs"},
    "partner": {"data": ["pv", "supply_gas"], "index": ["boiler", "chp"], "dims": "techs"},
    "rival": {
        "data": ["chp", "pv", "boiler", "pv"],
        "index": ["X1", "X2", "X3", "N1"],
        "dims": "nodes",
    },
}


def random_math(count):
    """Constraints of nested sums, shifts and masks. Each side has a value at every point."""
    pick = random.Random(0).choice
    numbers = ["2", "share", "flow_out_eff", "timestep_resolution", "(1 - share) ** 2"]

    def term(depth):
        if not depth:
            return pick(["flow_out", "flow_in", "flow_cap", "spare", "flow_export"])
        a, b, number = term(depth - 1), term(pick(range(depth))), pick(numbers)
        dim = pick(["techs", "carriers", "timesteps", "[nodes, techs]"])
        return pick(
            [
                *(f"({a} + {b})", f"({a} - {b})", f"({a} + {number})", f"-{a}"),
                *(f"{number} * {a}", f"({a} / {number})", f"sum({a}, over={dim})"),
                f"sum(where({a}, carrier_out), over=carriers)",
                f"roll({a} + flow_out, timesteps={pick([1, -1, 2])})",
            ]
        )

    def equation(i):
        sides = [term(i % 4), pick(["flow_out", "2 * flow_cap", f"flow_cap + {term(2)}"])]
        return f" {pick(['<=', '>=', '=='])} ".join(sides[:: pick([1, -1])])

    return {
        f"random_{i}": {
            "foreach": ["nodes", "techs", "carriers", "timesteps"],
            "where": pick(["carrier_out", "carrier_out AND NOT base_tech==transmission"]),
            "equations": [{"expression": equation(i)}],
        }
        for i in range(count)
    }


def urban():
    math = read_rich_yaml(Path(__file__).with_name("own_math.yaml")).as_dict()
    math["constraints"] |= random_math(24)
    settings = {
        "config.init.subset.timesteps": ["2005-07-01 00:00", "2005-07-01 03:00"],
        "config.init.extra_math": ["milp", "additional_math", "own"],
        "data_definitions": DATA,
    }
    return calliope.read_yaml(EXAMPLES / "urban_scale/model.yaml", "milp", settings, {"own": math})


def clustered():
    days = [f"2005-01-0{day}" for day in range(1, 5)]
    settings = {
        "config.init.subset.timesteps": ["2005-01-01", "2005-01-04"],
        "config.init.time_cluster": "like",
        "data_definitions.like": {"data": days[:2] * 2, "index": days, "dims": "datesteps"},
        "config.init.resample.timesteps": "6h",
        "config.init.extra_math": ["storage_inter_cluster"],
    }
    return calliope.read_yaml(EXAMPLES / "national_scale/model.yaml", None, settings)


@pytest.mark.parametrize("read", [urban, clustered])
def test_the_matrix_and_the_results_are_stock_calliopes(read):
    with quick_calliope():
        ours, stock = read(), read()
        with replaced(calliope.backend, "get_model_backend", get_model_backend):
            stock.build(backend="highs")
    problem, expected = bridge.build(ours), bridge.build(stock)

    assert set(variables(ours)) == set(variables(stock))
    assert constraints(ours) == constraints(stock)
    for numbers, names in [(columns, variables(stock)), (rows, constraints(stock))]:
        for name in names:
            xr.testing.assert_equal(numbers(ours, name), numbers(stock, name))
    assert abs(problem.matrix - expected.matrix).max() < 1e-9
    for part in ("row_lower", "row_upper", "lower", "upper", "integer", "step", "offset"):
        assert getattr(problem, part) == pytest.approx(getattr(expected, part), rel=1e-12)
    assert problem.cost == pytest.approx(expected.cost, rel=1e-9)  # highspy differences a cumsum

    x = np.random.default_rng(0).choice([0.0, 1e-12, 1.0, 2.5, 7.0], problem.cost.size)
    x[problem.design] += 1
    xr.testing.assert_allclose(bridge.results_at(ours, x), bridge.results_at(stock, x), rtol=1e-9)
    assert not ours.backend.handed_over


class Doubled(ParsingHelperFunction):
    NAME, ALLOWED_IN = "doubled_in_a_test", ["expression"]

    def as_math_string(self, array):
        return f"2 {array}"

    def as_array(self, array):
        return 2 * array


def town(expression=None, foreach=(), price=3.0):
    """A plant meets a demand of 4 and then 6."""
    steps = ["2026-01-01 00:00", "2026-01-01 01:00"]
    techs = {
        "plant": {
            "base_tech": "supply",
            "carrier_out": "heat",
            "cost_flow_out": {"data": price, "index": "monetary", "dims": "costs"},
        },
        "homes": {
            "base_tech": "demand",
            "carrier_in": "heat",
            "sink_use_equals": {"data": [4, 6], "index": steps, "dims": "timesteps"},
        },
    }
    own = {"foreach": list(foreach), "equations": [{"expression": expression}]}
    with quick_calliope():
        return calliope.read_dict(
            {
                "config": {"init": {"extra_math": ["own"]}},
                "techs": techs,
                "nodes": {"town": {"techs": dict.fromkeys(techs)}},
            },
            math_dict={"own": {"constraints": {"own": own} if expression else {}}},
        )


@pytest.mark.parametrize("total", ["flow_out", "where(flow_out, carrier_out)"])
def test_a_true_row_without_a_variable_is_left_out(total):
    model = town(f"sum({total}, over=[nodes, carriers, timesteps]) <= 20", ["techs"])
    assert solve(model, SolveOptions()).objective == pytest.approx(30)
    assert (rows(model, "own") != NO_COLUMN).to_series().to_dict() == {
        "homes": False,
        "plant": True,
    }


def test_a_false_row_without_a_variable_is_named_and_makes_the_model_infeasible():
    model = town("sum(flow_out, over=[nodes, carriers, timesteps]) >= 1", ["techs"])
    with pytest.warns(PartLoadWarning, match=r"infeasible: the constraint `own` \(techs: homes\)"):
        assert solve(model, SolveOptions()).status == "infeasible"


@pytest.mark.parametrize("size", [1e-15, 1e16])
def test_tiny_and_huge_numbers_reach_the_problem_unaltered(size):
    model = town(
        f"{size} * sum(flow_cap[techs=plant], over=[nodes, carriers]) <= {size}", price=size
    )
    problem, row = bridge.build(model), int(rows(model, "own"))
    assert problem.matrix[[row]].data.tolist() == [size]
    assert problem.row_upper[row] == problem.cost.max() == size


def test_a_users_own_helper_function_is_built_by_calliope():
    model = town("sum(doubled_in_a_test(flow_cap), over=[nodes, techs, carriers]) <= 23")
    assert solve(model, SolveOptions()).status == "infeasible"  # each capacity is at least 6
    assert model.backend.handed_over


def test_faulty_math_gets_calliopes_own_message():
    with pytest.raises(BackendError, match="indexed over dimensions not present in `foreach`"):
        bridge.build(town("flow_cap <= 1"))


@quick_calliope()
def test_calliopes_own_backend_is_there_on_demand_and_its_changes_count():
    model = town()
    solve(model, SolveOptions())
    flows = model.backend.get_variable("flow_out", as_backend_objs=False)
    assert flows.sel(techs="plant").values.ravel() == pytest.approx([4, 6])
    model.backend.update_variable_bounds("flow_out", max=5)
    assert solve(model, SolveOptions()).status == "infeasible"


def test_a_changed_input_changes_the_matrix():
    model = town()
    bridge.build(model)
    model.backend.update_input("cost_flow_out", 5)
    assert solve(model, SolveOptions()).objective == pytest.approx(50)
    assert not model.backend.handed_over
    assert float(model.inputs.cost_flow_out.max()) == 3
