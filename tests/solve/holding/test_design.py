"""Holding designs on the site of conftest.py. A year of a kW costs a tenth of its price."""

import json
import warnings

import pandas as pd
import pytest
from click.testing import CliRunner

from calliope_ext import InputError, PartLoadWarning, read_model, read_result
from calliope_ext.cli import main
from calliope_ext.results.design_file import read_rows
from calliope_ext.results.unmet import unmet_table
from tests.cases import Cases, cost, cost_at, of, solved
from tests.results.conftest import HOURS, LINE

HEAT = 280 * HOURS * 1.2  # with its CO2, which `cost_at` adds


def table(tmp_path, text):
    (path := tmp_path / "idea.csv").write_text(text, encoding="utf-8")
    return path


@pytest.mark.slow
def test_a_run_holds_its_own_design_under_another_scenario(best, model_file, tmp_path):
    folder = model_file.parent / "best"
    args = ["run", model_file, "--design", folder, "--scenario", "dear", "--gap", 0, "-o", tmp_path]
    done = CliRunner().invoke(main, list(map(str, args)))
    assert done.exit_code == 0, done.output
    assert (tmp_path / "design.csv").read_text() == (folder / "design.csv").read_text()
    fuel = float(best.model.results.flow_out.sel(techs="grid").sum())
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["objective"] == pytest.approx(best.summary.objective + fuel, rel=1e-9)
    assert summary["penalty"] == summary["unmet_energy"] == 0


def test_what_is_listed_is_held_and_what_is_missed_is_said(fitted, tmp_path):
    """`own` runs at full load only, so its second machine, which is free, must be of 40."""
    text = (
        "node,tech,capacity,storage,machine\nequal,equal,250\nown,own,60,,1\nown,own,0,,3\n"
        "old,old,90\nstored,tank,,0\nfar,pipe,150\n"
    )
    with pytest.warns(PartLoadWarning) as said:
        held = fitted.solve(gap=0, design=table(tmp_path, text))
    said = " ".join(str(one.message) for one in said)
    assert "`equal` at `equal` is held at 250, though its `flow_cap_max` is 200" in said
    assert "`old` at `old` is held at 90, though its `flow_cap_min` is 120" in said
    assert "43,800 of `heat` goes unmet at `old` in 2 timesteps from 2030-01-01 00:00" in said
    assert len(unmet_table(held.model.inputs, held.model.results)) == 1
    assert cost_at(held, "equal") == pytest.approx(250 * 100 + 1.25 * HEAT)
    assert cost_at(held, "old") == pytest.approx(1.25 * HEAT * 260 / 280)
    assert cost_at(held, "stored") == pytest.approx(100 * 105 + HEAT)
    assert cost_at(held, "far") == pytest.approx(150 * 10 / 2)
    sizes = held.design.query("tech == 'own'").capacity.tolist()
    assert sizes == pytest.approx([60, 40, 0], rel=2e-3)


@pytest.mark.slow
def test_a_folder_without_design_csv_is_held_at_constant_efficiency(best, model_file, tmp_path):
    best.save(tmp_path)
    (tmp_path / "design.csv").unlink()
    held = read_model(model_file).fit(method="sve").solve(gap=0, design=tmp_path)
    pd.testing.assert_frame_equal(held.design, best.design, rtol=1e-6)


@pytest.fixture(scope="module")
def catalogue(tmp_path_factory):
    cases = Cases(tmp_path_factory.mktemp("catalogue"))
    bought = {"lifetime": 1, "cost_flow_cap": cost(8760, "heat")}
    units = {"cap_method": "integer", "flow_cap_per_unit": of("heat", 50), "purchased_units_max": 3}
    cases.add("boiler", LINE, [100, 40], **bought, **units)
    cases.tech("open", LINE, **bought)
    cases.model["techs"]["boiler"]["name"] = "Gas boilers"
    cases.tech("gone", None, active=False)
    cases.model["nodes"]["boiler"]["techs"] |= {"open": None, "gone": None}
    cases.model["nodes"]["boiler"]["firm_demand"] = of("heat", 100)
    cases.model["data_definitions"] = {"unit_of_power": "kW"}
    return read_model(cases.write()).fit()


@pytest.mark.slow
def test_catalogue_sizes_are_held_and_a_design_that_fails_n_plus_one_says_so(catalogue, tmp_path):
    path = table(tmp_path, "Tech;Capacity (MW)\ngas boilers;0,1\nopen;0,03\ngone;0\n")
    with pytest.warns(
        PartLoadWarning, match="`heat` at `boiler` is 20 kW short of its `firm_demand`"
    ):
        held = catalogue.solve(gap=0, design=path)
    assert held.summary.objective == pytest.approx(2 * 130 + 1.25 * 140)
    assert solved(held, "purchased_units", "boiler") == 2
    assert "20 kW short" in held.summary.reason


@pytest.mark.slow
def test_a_design_is_held_as_a_data_frame_beyond_the_number_on_offer(catalogue):
    design = pd.DataFrame({"tech": ["boiler", "open"], "capacity": [200, 0]})
    with pytest.warns(PartLoadWarning, match="held at 4, though its `purchased_units_max` is 3"):
        held = catalogue.solve(gap=0, design=design)
    assert held.summary.objective == pytest.approx(2 * 200 + 1.25 * 140)


@pytest.mark.slow
def test_every_fault_of_a_design_is_named_with_its_row(fitted, catalogue, tmp_path):
    text = (
        "node,tech,capacity,storage,machine\n,eqal,1\nowm,own,0\n,grid,5\nown,own,20,,1\n"
        "old,old,,5\nequal,equal,60,,1\nequal,equal,40,,2\n,plain,1\n,plain,1\n"
    )
    with pytest.raises(InputError) as refusal:
        fitted.solve(design=table(tmp_path, text))
    for words in (
        "row 2: the model has no active tech `eqal`. Did you mean `equal`?",
        "row 3: the model has no `own` at `owm`. Did you mean `own`?",
        "row 4: `grid` could be any of",
        "20 has no price. Within the model's limits, its cost curve gives machine 1 30 to 150",
        "row 6: `old` at `old`: it has no `storage`",
        "the model has it as 2 equal machines",
        "row 10: `plain` at `stored`: its `capacity` is given twice",
    ):
        assert words in str(refusal.value)
    with pytest.raises(InputError, match=r"(?s)no active tech `gone`.*nearest are 100 and 150"):
        catalogue.solve(design=table(tmp_path, "tech,capacity\ngone,1\nboiler,120\n"))


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffAn idea\r\n\r\nNode;Technology;Capacity [kW];\r\nsite;chp;1.245,5;\r\n;;;\r\n",
        "node,tech,capacity\n,,[kW]\nsite,chp,1245.5\n",
        ',node,tech,capacity\n0,site,chp,"1,245.5"\n',
        "# sizes\nsite\ttech\tsize\tnote\n site \tchp\t1 245.5 kW\tas quoted\n",
    ],
)
def test_a_table_is_read_as_people_save_it(tmp_path, text):
    with warnings.catch_warnings(action="ignore"):
        (row,) = read_rows(table(tmp_path, text))
    assert (row.node, row.tech, row.sizes) == ("site", "chp", {"capacity": 1245.5})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("tech,capacity,count\nchp,415,3\n", "`count` is none of"),
        ("tech,capcity\nchp,415\n", "Did you mean `capacity`"),
        ("tech,capacity\nchp,1,245\n", "`245` in a column with no header"),
        ("tech,capacity\nchp,1.2 MW\npv,500\n", "no unit on `500`"),
        ("tech,capacity\nchp,-1\n", "row 2: `capacity` is negative"),
        ("tech,capacity\nchp,lots\n", "row 2"),
        ("chp,415\n", "is no design"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_rows(table(tmp_path, text))


def test_a_run_never_replaces_the_design_that_it_holds(best, fitted, model_file):
    folder = model_file.parent / "best"
    with pytest.raises(InputError, match="would replace the design"):
        fitted.solve(design=folder, folder=folder)
    assert read_result(folder).summary.objective == best.summary.objective
