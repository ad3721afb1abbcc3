"""The client's part of the report, the workbook and the terminal, on a site worked out by hand.

A year is four steps of 2,190 h, with a heat demand of 100, 100, 40 and 5 kW. Fuel costs €1 a kWh.
Engines run at full load only, on as much fuel as heat; the old boiler burns 1.25 times its heat.
So engines of 60 and 40 kW are bought, and the boiler cycles through the last step.
"""

import re
from copy import copy
from dataclasses import replace
from math import nan
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from calliope_ext import Summary, read_result
from calliope_ext.cli import main
from calliope_ext.report.charts.loads import load_shares
from calliope_ext.report.charts.sankey import Bar, layered, links_of
from calliope_ext.report.headline import how_sure
from calliope_ext.results.front import CAP
from tests.cases import Cases, cost, during, of, sized, supply
from tests.report.pages import ODD, Read, read_sheets

HOURS = 2190
CAPEX = 50_000 + 70_000
BOILER = 0.25 * 100 * (0.9 * 5 / 20 + 0.1)
"""Its fuel in kW, at a quarter of its minimum load."""
FUEL = (240 + BOILER) * HOURS
RUNNING = 0.01 * 240 * HOURS
YEARLY = CAPEX / 10 + FUEL + RUNNING


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    cases = Cases(tmp_path_factory.mktemp("client"), f"{HOURS}h")
    classes = {"index": ["monetary", "co2"], "dims": "costs"}
    cases.model["techs"]["grid"]["cost_flow_out"] = {"data": [1, 0.0002], **classes}
    cases.model["data_definitions"] = {
        "objective_cost_weights": {"data": [1, 0], **classes},
        **{"currency": "€", "unit_of_power": "kW", "unit_of_co2": "t"},
    }
    (cases.folder / "price.csv").write_text("size,monetary\n30,40000\n150,160000\n")
    cases.model["techs"]["import"] = supply("heat", 9)
    cases.model["techs"]["link"] = supply("heat", 9) | {"cost_flow_cap": cost(1), "lifetime": 10}
    cases.tech("spare", None, cost_flow_cap=cost(1e9, "heat"), lifetime=10)
    cases.tech("boiler", "load,fuel\n0.2,0.25\n1,1.25\n", part_load_cycling=0.9, **sized(100))
    cases.add(
        "engines",
        "load,fuel\n0.99999,0.99999\n1,1\n",
        [kw * HOURS for kw in (100, 100, 40, 5)],
        beside=dict.fromkeys(("boiler", "spare", "import", "link")),
        part_load_machines_max=3,
        part_load_available=during([None, None, 2], cases.step),
        cost_flow_cap_curve="price.csv",
        cost_part_load_running=cost(0.01),
        lifetime=10,
    )
    cases.model["techs"]["engines"]["name"] = ODD
    cases.model["nodes"]["engines"]["firm_demand"] = of("heat", 90)
    return cases.write()


def run(model, folder, *flags):
    arguments = ["run", str(model), "-o", str(folder), "--gap", "0", *flags]
    done = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


@pytest.fixture(scope="module")
def printed(model):
    return run(model, model.parent / "out")


@pytest.fixture(scope="module")
def folder(model, printed):
    return model.parent / "out"


@pytest.fixture(scope="module")
def held(model, folder):
    return run(model, model.parent / "held", "--verbose", "--design", str(folder))


@pytest.fixture(scope="module")
def page(folder):
    return Read(folder / "report.html")


@pytest.fixture(scope="module")
def data(folder):
    return read_result(folder)


@pytest.fixture(scope="module")
def sheets(folder):
    return read_sheets(folder / "results.xlsx")


def column(rows, name):
    return [row[name] for row in rows]


def test_it_opens_with_the_plant_and_its_figures(page):
    opening = page.text[: page.text.index("Plant and costs")]
    assert f"New plant: {ODD} (60 kW + 40 kW). Existing plant: boiler (100 kW)." in opening
    assert f"Capex€{CAPEX:,}" in opening
    assert f"CO₂{0.0002 * FUEL:.1f} t" in opening
    assert "It is proven that no other design is cheaper." in opening
    assert not re.search("Objective|NL|turnover|Yearly figures", opening)


def test_an_unused_supply_is_not_plant_that_was_not_built(page):
    assert "Not built: spare. Not used: link." in page.text


def test_the_yearly_cost_is_split(page, sheets):
    split = column(sheets["Yearly cost"], "Cost (€)")
    assert split == pytest.approx([CAPEX / 10, FUEL, RUNNING, YEARLY], rel=1e-4)
    assert f"Yearly cost€{split[-1]:,.0f}" in page.text
    assert column(sheets["Costs"], "Tech") == ["grid", ODD, "Total"]
    assert sheets["Costs"][-1]["CO₂ (t)"] == pytest.approx(0.0002 * FUEL, rel=1e-4)


def test_each_machine_has_its_hours_starts_and_outages(page):
    names = "Tech", "Size of each (kW)", "Hours run", "Starts", "Hours cycling", "Hours out"
    assert [[row[name] for name in names] for row in page.tables["duty"]] == [
        ["boiler", "100", "2,190", "1", "2,190", "–"],
        [f"{ODD}, no. 1", "60", "4,380", "0", "–", "2,190"],
        [f"{ODD}, no. 2", "40", "6,570", "0", "–", "0"],
    ]


def test_seasonal_efficiency_counts_the_loss_of_cycling(sheets):
    rows = sheets["Efficiency"]
    assert column(rows, "Seasonal efficiency") == pytest.approx([5 / BOILER, 1])
    assert column(rows, "At full load") == pytest.approx([0.8, 1])


def test_the_reserve_is_what_is_left_without_the_largest_machine(page):
    (row,) = page.tables["reserve"]
    assert list(row.values()) == ["engines", "heat", "200", "100", "boiler", "100", "90"]


def test_the_assumptions_are_the_models(sheets):
    rows = {tuple(row.values()) for row in sheets["Assumptions"]}
    assert rows >= {
        ("grid", "Price of output", 1, None, "€/kWh"),
        ("grid", "CO₂ for its output", 0.0002, None, "t/kWh"),
        (ODD, "Cost of an hour's running", 0.01, None, "€/kW"),
        (ODD, "Sizes on offer", 30, 150, "kW"),
        ("boiler", "Degradation coefficient of cycling, as for water", 0.9, None, None),
    }


def test_the_workbook_has_the_schedule(sheets):
    rows = sheets["Schedule"]
    assert column(rows, f"{ODD}: heat (kW)") == pytest.approx([100, 100, 40, 0], abs=1e-2)
    assert column(rows, "boiler: load (%)") == pytest.approx([0, 0, 0, 5])
    assert column(rows, "demand: heat (kW)") == pytest.approx([-100, -100, -40, -5])


def test_axes_have_units_and_no_number_has_an_exponent(page, printed):
    assert "Investment (€)" in page.charts["cost_curves"]
    assert "Flow (kW)" in page.charts["dispatch"]
    assert f"demand\n{245 * HOURS:,} kWh" in "\n".join(page.charts["sankey"])
    drawn = " ".join(text for texts in page.charts.values() for text in texts if text)
    assert not re.search(r"\de[-+−]?\d", page.text.split("}")[-1] + drawn + printed)


def test_the_terminal_ends_with_the_design_and_leaves_the_rest_to_verbose(printed, held):
    assert re.search(r"New plant\n.* 60 kW \+ 40 kW \(heat\) +€120,000\nExisting plant", printed)
    assert not re.search("load as a fraction|bound|NL", printed)
    assert all(text in held for text in ("load as a fraction", "bound €5", "+NL: €0"))


def test_the_proof_for_a_held_design_is_of_its_operation_alone(held):
    assert "The plant was given, not chosen. It is proven that no other way to run it" in held


@pytest.mark.parametrize(
    ("figures", "said"),
    [
        ({}, "No bound is proven, so another design may be cheaper."),
        (
            {"bound": YEARLY - 5000, "gap": 0.01, "true_cost": YEARLY + 700},
            "by more than €5,000 a year, or 1.0%. The proof is for straight-line fits of the "
            "part-load curves. On the true curves, the cost is higher by €700 a year.",
        ),
        (
            {"bound": 0, "true_cost": YEARLY - 700, "true_bound": YEARLY - 2700, "true_gap": 0.004},
            "by more than €2,000 a year, or 0.40%. Cost and proof are for the true curves",
        ),
        (
            {"objective": 80, "bound": 72, "gap": 0.1, "status": "time_limit"},
            "better on the model's objective by more than €8 a year, or 10.0%",
        ),
    ],
)
def test_how_sure(data, figures, said):
    summary = Summary(**{"status": "solved", "objective": YEARLY} | figures)
    assert said in how_sure(replace(data, summary=summary))


def test_the_proof_for_a_point_of_a_front_is_under_its_cap(data):
    model = copy(data.model)
    model.inputs = model.inputs.assign({CAP: ("costs", [200, nan])})
    said = "CO₂ was capped at 200 t a year. It is proven that no other design under that cap is"
    assert said in how_sure(replace(data, model=model))


def test_hours_at_minimum_load_are_in_the_band_above_it(data):
    boiler = data.duties[0]
    running = replace(boiler.running, load=boiler.load * 4 * (1 - 1e-7))
    at_minimum = SimpleNamespace(
        machine_duties=[replace(boiler, running=running)], horizon=data.horizon
    )
    assert load_shares(at_minimum, "boiler")[[0, 3]].tolist() == [0.75, 0.25]  # off, and 20 to 30%


def test_the_sankey_diagram_balances_each_carrier(data):
    links, _ = links_of(data)
    for carrier, total in {"fuel": FUEL, "heat": 245 * HOURS}.items():
        sides = [sum(links[at] for at in links if at[end].name == carrier) for end in (0, 1)]
        assert sides == pytest.approx([total] * 2, rel=1e-4)


@pytest.mark.parametrize("thinnest", range(4))
def test_a_loop_is_opened_and_loses_no_flow(thinnest):
    loop = [Bar("carrier", "a"), Bar("tech", "b"), Bar("carrier", "c"), Bar("tech", "d")]
    links = {(loop[i], loop[(i + 1) % 4]): 1 if i == thinnest else 5 for i in range(4)}
    opened, layers = layered(links)
    assert sorted(opened.values()) == [1, 5, 5, 5]
    assert all(layers[start] < layers[end] for start, end in opened)
