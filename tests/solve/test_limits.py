"""A unit without a `flow_cap_max` gets one that cuts off no optimum, or is refused."""

import signal

import pytest

from calliope_ext import InputError, read_model, read_prepared
from calliope_ext.errors import Note
from tests.cases import CONVEX, Cases, cost, cost_at, of, sink

RENT = {"cost_flow_cap": cost(0.01, "heat"), "cost_depreciation_rate": cost(8760 / 2)}
"""0.01 for a unit of capacity, over the two hours."""
BEST_WHEN_IDLE = "load,fuel\n0,0\n0.5,0.5\n1,1.5\n"


def test_each_unit_gets_a_limit_that_keeps_its_optimum(tmp_path):
    cases = Cases(tmp_path)
    cases.add("absorbed", CONVEX, [60, 60], flow_cap_max=of("fuel", 500))
    cases.add("pair", CONVEX, [60, 60], part_load_machines=2)
    cases.add("priced", BEST_WHEN_IDLE, [60, 60], **RENT)
    cases.model["techs"]["dump"] = sink("heat")
    cases.add("dumping", CONVEX, [60, 60], {"dump": None})
    fitted = read_model(cases.write()).fit()
    assert {one.unit.capacity_max for one in fitted.units} == {None}
    with pytest.warns(Note) as caught:
        result = fitted.solve(gap=0)
    notes = " ".join(str(note.message) for note in caught)
    assert "`absorbed` has no `flow_cap_max`, so it gets 301 for `heat`: the model's flows" in notes
    assert "no larger unit beats a first schedule" in notes
    limits = {one.unit.tech: one.unit.capacity_limits for one in result.units}
    assert (limits["absorbed"], limits["pair"]) == ({"fuel": 500, "heat": 301}, {"heat": 601})

    # CONVEX is at its best at a load of 0.6, and BEST_WHEN_IDLE at 0.5 or less.
    best = {"absorbed": 140, "pair": 140, "dumping": 140, "priced": 120 + 1.2}
    assert {node: cost_at(result, node) for node in best} == pytest.approx(best)
    assert {step.bound for step in result.trace if step.stage == "limits"} == {None}


def test_a_long_horizon_gets_its_limit_from_the_price_of_capacity(tmp_path):
    """120 will do. It costs 1.2, and a first schedule may cost 10% more than the best."""
    cases = Cases(tmp_path)
    rent = RENT | {"cost_depreciation_rate": cost(8760 / 360)}
    cases.add("priced", BEST_WHEN_IDLE, [60] * 360, **rent)
    with pytest.warns(Note, match="no larger unit beats a first schedule"):
        read_model(cases.write()).fit().write(tmp_path / "prepared.yaml")
    (fitted,) = read_prepared(tmp_path / "prepared.yaml").units
    assert 120 <= fitted.unit.capacity_max <= (1.2 + 0.12 * 60 * 360) / 0.01


@pytest.mark.parametrize(
    ("curve", "keys"),
    [
        ("load,fuel\n0,0\n1,1\n", {}),  # any size runs, and costs the same
        (CONVEX, {"cost_om_annual": cost(-1, "heat")}),  # it earns without ever running
    ],
)
def test_a_unit_that_may_be_of_any_size_is_refused(tmp_path, curve, keys):
    cases = Cases(tmp_path)
    cases.add("plant", curve, [60, 60], **keys)
    with pytest.raises(InputError, match=r"`plant`.*finite `flow_cap_max` for `heat`, and none"):
        read_model(cases.write()).fit().to_calliope()


def test_a_schedule_under_guessed_limits_is_kept_without_their_bound(tmp_path):
    """The guess, of twice the demand, is too small for the best load, of 0.25."""
    cases = Cases(tmp_path)
    cases.add("priced", "load,fuel\n0,0\n0.25,0.25\n1,1.75\n", [60, 60], **RENT)

    def interrupt(step):
        if step.detail == "done":
            signal.raise_signal(signal.SIGINT)

    fitted = read_model(cases.write()).fit()
    result = fitted.solve(on_progress=interrupt)
    assert (result.summary.status, result.summary.bound) == ("time_limit", None)
    assert result.summary.objective == pytest.approx(cost_at(result, "priced"))
    assert result.summary.objective >= 2 * 90 + 1.2 - 1e-6
    with pytest.warns(Note):
        assert fitted.solve(gap=0).summary.objective == pytest.approx(2 * 60 + 2.4)
    assert fitted.solve(time_limit=1e-6).summary.status == "no_solution"
