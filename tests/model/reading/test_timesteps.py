"""A model's own weights are heeded or refused, and the faults of its clock are named."""

from types import SimpleNamespace

import pandas as pd
import pytest
import xarray as xr
import yaml
from calliope.schemas.config_schema import CalliopeConfig

from calliope_ext import InputError, PartLoadWarning, read_model, read_result
from calliope_ext.model.reading.timesteps import clock_warnings, heed_weights, refuse_offsets
from tests.cases import CONVEX, Cases, cost, of, sized, solved, supply

START = pd.Timestamp("2030-01-01")


def by_hour(values):
    times = [str(START + pd.Timedelta(hours=hour)) for hour in range(len(values))]
    return {"data": values, "index": times, "dims": "timesteps"}


@pytest.fixture(scope="module")
def load_cases(tmp_path_factory):
    """The second step only sizes the boiler. The penalty would be weighted like any cost."""
    cases = Cases(tmp_path_factory.mktemp("weights"))
    cases.model["config"]["build"] = {"ensure_feasibility": True}
    cases.model["data_definitions"] = {"timestep_weights": by_hour([760, 0, 8000]), "bigM": 1e4}
    keys = {"flow_cap_max": of("heat", 200), "cost_om_annual": cost(900, "heat")}
    cases.add("boiler", CONVEX, [60, 100, 20], **keys)
    return read_model(cases.write())


def test_weights_count_and_a_step_of_weight_0_is_met_for_free(load_cases, tmp_path):
    result = load_cases.fit().solve(gap=0)
    expected = 900 * 100 + 760 * 70 + 8000 * 50
    assert result.summary.objective == pytest.approx(expected)
    assert solved(result, "flow_in", "boiler", carriers="fuel") == pytest.approx([70, 150, 50])
    result.save(tmp_path)
    assert read_result(tmp_path).expost().true_cost == pytest.approx(expected)


def test_ex_post_weights_what_constant_efficiency_misses(load_cases):
    findings = load_cases.fit(method="sve").solve().expost()
    assert findings.nonlinear_extra == pytest.approx(760 * (70 - 90) + 8000 * (50 - 30))


def test_prepare_refuses_weights_that_stock_calliope_would_lose(load_cases, tmp_path):
    with pytest.raises(InputError, match="overwrites `timestep_weights`"):
        load_cases.fit().write(tmp_path / "prepared.yaml")
    assert not list(tmp_path.iterdir())


def test_weights_and_part_load_series_go_through_a_subset_and_resampling(tmp_path):
    cases = Cases(tmp_path)
    cases.model["data_definitions"] = {"timestep_weights": by_hour([9, 8, 5, 5, 0, 0])}
    start = by_hour([1, 1, 2, 4, 1, 1])
    start |= {"index": [[t, "monetary"] for t in start["index"]], "dims": ["timesteps", "costs"]}
    cases.add("boiler", CONVEX, [30] * 6, **sized(100), cost_part_load_start=start)
    cases.model["config"]["init"] |= {
        "subset": {"timesteps": ["2030-01-01 02:00", "2030-01-02"]},
        "resample": {"timesteps": "2h"},
    }
    inputs = read_model(cases.write()).calliope.inputs
    assert inputs.timestep_weights.values.tolist() == [5, 0]
    assert inputs.cost_part_load_start.sel(techs="boiler").values.ravel().tolist() == [3, 1]


@pytest.mark.parametrize(
    ("pattern", "spelling"),
    [("ISO8601", "2030-01-01T0{}:00"), ("%d.%m.%Y %H:%M", "1.1.2030 {}:00")],
)
def test_an_outage_is_read_however_the_yaml_spells_its_times(pattern, spelling, tmp_path):
    def by_time(values):
        return {
            "data": values,
            "index": [spelling.format(h) for h in range(3)],
            "dims": "timesteps",
        }

    cases = Cases(tmp_path)
    cases.model["config"]["init"]["datetime_format"] = pattern
    cases.model["techs"]["demand"]["sink_use_equals"] = by_time([100, 60, 20])
    cases.model["techs"]["backup"] = supply("heat", 5)
    keys = sized(100) | {"part_load_available": by_time([1, 0, 1])}
    cases.add("boiler", CONVEX, [], {"backup": None}, **keys)
    (tmp_path / "model.yaml").write_text(yaml.safe_dump(cases.model))
    result = read_model(tmp_path / "model.yaml").fit().solve(gap=0)
    assert result.summary.objective == pytest.approx(150 + 5 * 60 + 50)


def clock(hours, kept=None, **settings):
    """What the checks see of a model with timesteps at these hours, and its inputs as given."""
    given, inputs = (
        xr.Dataset(coords={"timesteps": START + pd.to_timedelta(list(own), "h")})
        for own in (hours, kept or hours)
    )
    return SimpleNamespace(inputs=inputs, config=CalliopeConfig(init=settings)), given


@pytest.mark.parametrize(
    ("weights", "kept", "settings", "cause"),
    [
        (("timesteps", [1, -2, 1, 1]), None, {}, "is -2 at 2030-01-01 01:00"),
        (("techs", [3]), None, {}, "given by `techs`"),
        (((), 7), None, {"time_cluster": "like"}, "Keep one of the two"),
        (("timesteps", [3, 3, 3, None]), [0, 4], {}, "from 2030-01-01 04:00 would join different"),
        (((), 7), [0, 2, 4], {}, "from 2030-01-01 02:00 has none"),
    ],
)
def test_weights_that_cannot_be_kept_are_refused(weights, kept, settings, cause):
    model, given = clock([0, 1, 4, 5], kept, **settings)
    with pytest.raises(InputError, match=cause):
        heed_weights(model, given.assign(timestep_weights=weights))


@pytest.mark.parametrize(
    ("hours", "settings", "named"),
    [
        ([*range(59 * 24), *range(60 * 24, 70 * 24)], {}, "25 h after 2030-02-28 23:00"),
        ([*range(50), 51, *range(53, 99)], {}, "01:00, 2 h after 2030-01-03 03:00"),
        ([0, 3, 6, 9, 48, 51, 54, 57], {}, "3 h apart but for a hole: the next comes 39 h after"),
        ([0, 1, 3, 4, 5], {"resample": {"timesteps": "2h"}}, "without any demand"),
        ([0, 1, 3, 4, 5, 6], {"subset": {"timesteps": ["2030-01-01 03:00", "2030-01-02"]}}, None),
        ([0, 1, 2, 3, 4, 5, 6, 9, 12, 15], {}, None),  # steps of two lengths
        ([0, 1, 4, 6, 7, 12], {}, None),
    ],
)
def test_only_a_hole_in_an_even_clock_gets_a_warning(hours, settings, named):
    messages = list(clock_warnings(*clock(hours, **settings)))
    assert [named in message for message in messages] == ([True] if named else [])


def test_a_model_is_warned_of_its_hole_and_of_lengths_that_calliope_overwrites(tmp_path):
    cases = Cases(tmp_path, times=pd.to_timedelta([0, 1, 3, 4, 5], "h"))
    cases.add("boiler", CONVEX, [30] * 5, **sized(100))
    cases.model["data_definitions"] = {"timestep_resolution": 1}
    with pytest.warns(PartLoadWarning) as caught:
        read_model(cases.write())
    lengths, hole = (str(one.message) for one in caught if one.category is PartLoadWarning)
    assert "ignores the model's `timestep_resolution`" in lengths
    assert "2 h after 2030-01-01 01:00" in hole


def test_an_offset_in_yaml_is_refused(tmp_path):
    cases = Cases(tmp_path)
    limit = {"data": 9, "index": "2030-01-01T00:00:00Z", "dims": "timesteps"}
    cases.add("boiler", CONVEX, [30, 30], **sized(100), flow_out_eff=limit)
    path = cases.write()
    with pytest.raises(InputError, match="00Z` has an offset"):
        read_model(path)


def test_a_format_of_ones_own_may_leave_out_an_offset_that_never_changes():
    winter = ["31.01.2030 00:00 +0100", "31.01.2030 01:00 +0100"]
    refuse_offsets(winter, "%d.%m.%Y %H:%M")
    refuse_offsets(["2030-01-31", "2030-01-31 01:00"], None)
    with pytest.raises(InputError, match="0200` has an offset from UTC, which changes"):
        refuse_offsets([*winter, "31.07.2030 00:00 +0200"], "%d.%m.%Y %H:%M")
