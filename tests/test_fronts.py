"""Fronts of a site that wants 100 kW of heat for two steps of 438 hours.

A year of a kW from the old boiler costs 876 and gives off 1,752 kg. A kW of `solar` costs 5,000
and lasts 10 years, up to 40 kW. One of `wind` costs 12,000, up to 50 kW. Interest is 5%.
"""

from types import SimpleNamespace

import pandas as pd
import pytest
from click.testing import CliRunner

from calliope_ext import InputError, PartLoadWarning, cost_front, read_model, read_result
from calliope_ext.cli import main
from calliope_ext.files import WriteError
from calliope_ext.fronts import MOST_POINTS
from calliope_ext.results.front import FrontPoint, undominated
from tests.cases import Cases, cost, of

pytestmark = pytest.mark.filterwarnings("ignore::calliope_ext.PartLoadWarning")

ANNUITY = (1 - 1.05**-10) / 0.05
SOLAR, WIND = 5000 / ANNUITY, 12000 / ANNUITY
IN_GRAMS = {"techs.grid.cost_flow_out.data": [0.1, 200], "data_definitions.unit_of_co2": "g"}


def both(money, co2):
    return {"data": [money, co2], "index": ["monetary", "co2"], "dims": "costs"}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    cases = Cases(tmp_path_factory.mktemp("heat"), "438h")
    cases.tech("old", None, flow_cap_max=of("heat", 100))
    techs = cases.model["techs"]
    techs["grid"]["cost_flow_out"] = both(0.1, 0.2)
    for name, price, most in [("solar", 5000, 40), ("wind", 12000, 50)]:
        techs[name] = {"base_tech": "supply", "carrier_out": "heat", "lifetime": 10}
        techs[name] |= {"cost_flow_cap": cost(price), "flow_cap_max": most}
    techs["solar"]["name"] = "=1+1 <b>"
    cases.node("site", [43800, 43800], old=None, solar=None, wind=None)
    cases.model["data_definitions"] = {
        "cost_interest_rate": cost(0.05),
        "objective_cost_weights": both(1, 0),
        "currency": "€",
        "unit_of_co2": "kg",
    }
    return cases.write()


def costs_at(winds, boiler=60):
    """Over the horizon, with all the solar, and with the boiler giving what the wind leaves."""
    return [((boiler - kw) * 876 + 40 * SOLAR + kw * WIND) / 10 for kw in winds]


def test_a_front_has_even_caps_and_the_price_of_wind(path, tmp_path):
    flags = ["--cost", "CO2", "--points", "3", "--gap", "0", "-o", str(tmp_path)]
    done = CliRunner().invoke(main, ["front", str(path), *flags], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    front, winds = pd.read_csv(tmp_path / "front.csv"), [50, 25, 0]
    assert front.amount.tolist() == pytest.approx([(60 - kw) * 175.2 for kw in winds])
    assert front.objective.tolist() == front.bound.tolist() == pytest.approx(costs_at(winds))
    assert front.price[:2].tolist() == pytest.approx([(WIND - 876) / 1752] * 2)
    designs = [pd.read_csv(tmp_path / run / "design.csv", index_col="tech") for run in front.run]
    assert [design.capacity["wind"] for design in designs] == pytest.approx(winds, abs=1e-4)
    page = (tmp_path / "front.html").read_text("utf-8")
    assert "€0.387 for each kg saved" in page and "an estimated" in page
    assert "=1+1 &lt;b&gt;" in page and "<b>" not in page


def test_no_point_sheds_demand_that_the_model_prices_low(path, tmp_path):
    """A kWh unmet costs less than its fuel, and far less than its grams."""
    own = {"config.build.ensure_feasibility": True, "data_definitions.bigM": 0.01}
    front = cost_front(read_model(path, overrides=IN_GRAMS | own).fit(), points=2, gap=0)
    assert front.points.amount.tolist() == pytest.approx([10 * 175_200, 60 * 175_200])
    assert front.points.objective.tolist() == pytest.approx(costs_at([50, 0]))
    assert all(run.unmet.empty for run in front.results.values())

    (mine := tmp_path / "point-1" / "design.csv").parent.mkdir()
    mine.write_text("mine")
    with pytest.raises(WriteError, match=r"design\.csv"):
        front.save(tmp_path)
    assert mine.read_text() == "mine" and not (tmp_path / "front.csv").exists()
    front.save(tmp_path / "other")
    assert read_result(tmp_path / "other/point-2").summary.objective == front.points.objective[1]


def test_every_point_of_a_held_design_misses_the_same_and_no_more(tmp_path):
    """A pipe of 80 kW carries all the heat, from a held boiler or a clean one with no limit."""
    cases = Cases(tmp_path, "4380h")
    cases.tech("old", None, cost_flow_out=both(0, 2e7))
    cases.tech("clean", "load,fuel\n0.5,0.5\n1,1\n", lifetime=1, cost_flow_cap=cost(10, "heat"))
    pipe = {"base_tech": "transmission", "carrier_in": "heat", "carrier_out": "heat"}
    cases.model["techs"]["pipe"] = pipe | {"link_from": "plant", "link_to": "site"}
    cases.node("plant", [0, 0], old=None, clean=None)
    cases.node("site", [438_000, 438_000])
    cases.model["data_definitions"] = {"objective_cost_weights": both(1, 0)}
    design = pd.DataFrame({"tech": ["old", "pipe"], "capacity": [300, 80]})
    front = cost_front(read_model(cases.write()).fit(), points=3, design=design, gap=0)

    heat = 80 * 8760
    assert (front.points.amount / 2e7).tolist() == pytest.approx([0, heat / 2, heat], abs=1e-2)
    for run, clean in zip(front.results.values(), [80, 40, 0], strict=True):
        assert run.costs.annual_cost == pytest.approx(heat + 10 * clean)
        assert run.yearly_unmet == pytest.approx({"heat": 20 * 8760})


@pytest.mark.slow
def test_a_design_that_leaves_no_choice_gives_one_point(path):
    design = pd.DataFrame({"tech": ["solar", "wind"], "capacity": [40, 10]})
    with pytest.warns(PartLoadWarning, match="1 of its 5 points"):
        front = cost_front(read_model(path, overrides=IN_GRAMS).fit(), design=design, gap=0)
    assert front.points.objective.tolist() == pytest.approx(costs_at([10]))
    assert "None was found with less" in front.describe().replace("\n", " ")


def test_what_cannot_be_traced_is_refused_before_any_solve(path, tmp_path):
    fitted, lines = read_model(path).fit(), []
    (tmp_path / "front.csv").write_text("mine")
    with pytest.raises(WriteError, match=r"front\.csv"):
        cost_front(fitted, folder=tmp_path, on_message=lines.append)
    assert not lines and (tmp_path / "front.csv").read_text() == "mine"
    with pytest.raises(InputError, match="Did you mean `co2`"):
        cost_front(fitted, "c02")
    for points in (1, 2.5, MOST_POINTS + 1):
        with pytest.raises(InputError, match=f"from 2 to {MOST_POINTS} points"):
            cost_front(fitted, points=points)


def test_the_command_refuses_too_many_points_before_it_reads_the_model(tmp_path):
    done = CliRunner().invoke(
        main, ["front", "none.yaml", "--points", "10000", "-o", str(tmp_path)]
    )
    assert done.exit_code == 2 and f"2<=x<={MOST_POINTS}" in done.output


def test_no_point_is_left_that_another_beats():
    def point(name, cap, amount, objective, bound):
        run = SimpleNamespace(name=name, summary=SimpleNamespace(penalty=None))
        return FrontPoint(cap, amount, objective, bound, run)

    found = [
        point("a", 1, 1, 30, 10),
        point("b", 2, 2, 31, 19),
        point("c", 3, 1.5, 20, None),
        point("d", 4, 4, 20, 18),
    ]
    best = [(one.run.name, one.cap, one.bound) for one in undominated(found)]
    assert best == [("a", 1, 19), ("c", 2, 19), ("c", 3, 18), ("c", 4, 18)]
