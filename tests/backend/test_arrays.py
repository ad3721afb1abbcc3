"""What the array backend does where Calliope's own fails, and when it hands over to that."""

import calliope
import pytest
from calliope.backend.helper_functions import ParsingHelperFunction
from calliope.exceptions import BackendError

from calliope_ext import InputError, PartLoadWarning
from calliope_ext.backend import bridge
from calliope_ext.backend.arrays.linear import Linear
from calliope_ext.backend.columns import NO_COLUMN, rows
from calliope_ext.backend.patches import quick_calliope
from calliope_ext.backend.solve_model import solve
from calliope_ext.errors import Note
from calliope_ext.mip.outcome import SolveOptions
from tests.cases import cost, supply


class Doubled(ParsingHelperFunction):
    NAME, ALLOWED_IN = "doubled_in_a_test", ["expression"]

    def as_math_string(self, array):
        return f"2 {array}"

    def as_array(self, array):
        return 2 * array


def town(expression=None, foreach=(), price=3.0, more=(), before=(), **math):
    """A plant meets a demand of 4 and then 6."""
    steps = ["2026-01-01 00:00", "2026-01-01 01:00"]
    techs = {
        "plant": {
            "base_tech": "supply",
            "carrier_out": "heat",
            "flow_cap_max": 6,
            "cost_flow_out": {"data": price, "index": "monetary", "dims": "costs"},
        },
        "homes": {
            "base_tech": "demand",
            "carrier_in": "heat",
            "sink_use_equals": {"data": [4, 6], "index": steps, "dims": "timesteps"},
        },
    }
    techs |= more
    own = {"foreach": list(foreach), "equations": [{"expression": expression}]}
    with quick_calliope():
        return calliope.read_dict(
            {
                "config": {"init": {"extra_math": [*before, "own"]}},
                "techs": techs,
                "nodes": {"town": {"techs": dict.fromkeys(techs)}},
            },
            math_dict={"own": {"constraints": {"own": own} if expression else {}, **math}},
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


@pytest.mark.parametrize(
    ("total", "most", "expected"),
    [
        # Of its 6 kW, `plant` may use one hour's worth. The capacity of `dear` adds nothing.
        ("sum(flow_out[techs=[plant]], over=timesteps) - flow_cap", 0, 6 * 3 + 4 * 5),
        # The lookup's default would count `plant` twice more.
        ("select_from_lookup_arrays(flow_out, techs=watched)", 7, 7 * 3 + 3 * 5),
    ],
)
def test_techs_that_a_slice_or_a_lookup_leaves_out_stay_out(total, most, expected):
    dear = {"dear": {**supply("heat", 5), "watched": "plant"}}
    row = f"sum({total}, over=[nodes, techs, carriers, timesteps]) <= {most}"
    model = town(row, more=dear, lookups={"watched": {"default": "plant"}})
    assert solve(model, SolveOptions()).objective == pytest.approx(expected)
    assert not model.backend.handed_over


def test_a_users_own_helper_function_is_built_by_calliope():
    model = town("sum(doubled_in_a_test(flow_cap), over=[nodes, techs, carriers]) <= 23")
    with pytest.warns(Note, match="`own` has `doubled_in_a_test`.*Calliope's own backend builds"):
        assert solve(model, SolveOptions()).status == "infeasible"  # each capacity is at least 6
    assert model.backend.handed_over


def test_one_in_postprocessing_does_not_build_the_model_again():
    twice = "sum(doubled_in_a_test(flow_out), over=[nodes, techs, carriers, timesteps])"
    model = town(postprocessed={"twice": {"equations": [{"expression": twice}]}})
    with pytest.warns(Note, match="`twice` has.*postprocesses"):
        solve(model, SolveOptions())
    assert float(model.results.twice) == pytest.approx(20)
    assert float(model.results.total_generation.sum()) == pytest.approx(10)
    assert not model.backend.handed_over


def test_a_bug_in_the_arrays_is_not_hidden_by_handing_over(monkeypatch):
    monkeypatch.setattr(Linear, "summed", None)
    with pytest.raises(TypeError):
        bridge.build(town())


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


BOUGHT = {"cap_method": "integer", "purchased_units_max": 1}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (BOUGHT | {"flow_cap_max": 1e15}, r"`flow_cap_max` of 1e\+15 .*techs: odd.*far above"),
        ({"flow_out_eff": 0}, r"techs: odd.*divides by 0.*`flow_out_eff` is 0"),
        ({"cost_source_use": cost(float("inf"))}, r"cost of `source_use` .*techs: odd"),
        ({"storage_cap_max": -float("inf"), "include_storage": True}, "`storage_cap_max` is -inf"),
    ],
)
def test_a_number_that_highs_cannot_take_is_traced_to_its_tech(keys, cause):
    with pytest.raises(InputError, match=cause):
        bridge.build(town(more={"odd": supply("heat", 1) | keys}, before=["milp"]))


def test_math_on_which_calliope_breaks_gives_its_error_and_no_traceback():
    with pytest.raises(BackendError, match="techs"):
        bridge.build(town("sum(flow_cap[techs=nobody], over=[nodes, carriers]) <= 1"))


def test_a_fault_in_postprocessing_does_not_cost_the_solve():
    model = town(postprocessed={"broken": {"equations": [{"expression": "flow_cap +"}]}})
    with pytest.warns(PartLoadWarning, match="lack all `postprocessed` math.*broken"):
        assert solve(model, SolveOptions()).objective == pytest.approx(30)
    assert float(model.results.cost.sum()) == pytest.approx(30)
