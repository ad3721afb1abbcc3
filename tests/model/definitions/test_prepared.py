"""What `prepare` writes: readable, movable, and solved by stock Calliope alone."""

import shutil
import subprocess
import sys

import calliope
import pytest
import yaml

from calliope_ext import InputError, read_model, read_prepared
from tests.cases import CONCAVE, CONVEX, Cases, sink, sized

STOCK = """
import sys
sys.modules["calliope_ext"] = None  # as if it were not installed
from calliope.cli import cli
cli()
"""
OBJECTIVE = 2 * ((55 + 110) + (54 + 108) + (55 + 2 * 110) + (55 + 110))


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A model with a template, a scenario and files as they are saved, prepared and then moved."""
    root = tmp_path_factory.mktemp("prepared") / "project"
    (root / "model").mkdir(parents=True)
    cases = Cases(root / "model")
    cases.model["templates"] = {"curved": {"part_load_curve": cases.curve("shared", CONVEX)}}
    cases.model["overrides"] = {"dear": {"techs.grid.cost_flow_out.data": 2}}
    cases.add("convex", None, [30, 80], **sized(100), template="curved")
    cases.add("concave", CONCAVE, [30, 80], **sized(100))
    (cases.folder / "cold.csv").write_text("time,fuel\n2030-01-01 00:00,1\n2030-01-01 01:00,2\n")
    cases.add("timed", "table: shared.csv\nmultipliers: cold.csv\n", [30, 80], **sized(100))
    meter = "Site meters;\nTime;Wärme (kW)\n01.01.2030 00:00;30,0\n01.01.2030 00:30;30,0\n"
    meter += "01.01.2030 01:00;70,5\n01.01.2030 01:30;89,5\n"
    (cases.folder / "meter.csv").write_text(meter, encoding="cp1252")
    metered = {"sink_use_equals": {"file": "meter.csv", "column": "Wärme (kW)"}}
    cases.model["data_definitions"] = {"unit_of_power": "kW"}
    cases.model["techs"]["metered"] = sink("heat", **metered)
    cases.model["nodes"]["metered"] = {"techs": {"grid": None, "convex": None, "metered": None}}
    path = cases.write()
    demand = path.with_name("demand.csv")
    demand.write_text(demand.read_text().replace(",", ";"), encoding="utf-16")
    fitted = read_model(path, scenario="dear").fit()
    fitted.write(root / "out/prepared.yaml")
    moved = shutil.copytree(root, root.with_name("moved"))
    return fitted, root, moved / "out/prepared.yaml"


def test_stock_calliope_solves_it_to_the_same_objective(project, tmp_path):
    command = [sys.executable, "-c", STOCK, "run", project[2], "--save_netcdf", tmp_path / "r.nc"]
    subprocess.run(command, check=True, capture_output=True)
    assert calliope.read_netcdf(tmp_path / "r.nc").results.cost.sum() == pytest.approx(OBJECTIVE)


def test_it_is_solved_here_too(project):
    assert read_prepared(project[2]).solve().summary.objective == pytest.approx(OBJECTIVE)


def test_the_breakpoints_stand_in_the_tech_definition(project):
    text = project[2].read_text()
    tech = yaml.safe_load(text)["techs"]["convex"]
    assert tech["part_load_formulation"] == "bounds"  # as waste cannot pay here
    assert tech["part_load_point_flow"]["data"] == [0.5, 0.7, 1.5]
    assert "data: [0.2, 0.6, 1.0]" in text


def test_a_clean_table_is_referred_to_where_it_lies(tmp_path):
    cases = Cases(tmp_path)
    cases.add("convex", CONVEX, [30, 80], **sized(100))
    read_model(cases.write()).fit().write(tmp_path / "out/prepared.yaml")
    assert "table: ../demand.csv" in (tmp_path / "out/prepared.yaml").read_text()


def test_it_has_a_gap_for_stock_calliope_alone(project):
    config = yaml.safe_load(project[2].read_text())["config"]
    assert config["solve"]["solver_options"] == {"mip_rel_gap": 0.03}
    assert not read_prepared(project[2]).to_calliope().config.solve.solver_options


@pytest.mark.parametrize(
    "name", ["model.yaml", "demand.csv", "shared.csv", "cold.csv", "meter.csv"]
)
def test_no_input_is_overwritten(project, name):
    fitted, root, _ = project
    before = (root / "model" / name).read_bytes()
    with pytest.raises(InputError, match="would replace one of the model's own files"):
        fitted.write(root / "model" / name)
    assert (root / "model" / name).read_bytes() == before


def test_a_later_format_is_refused(project, tmp_path):
    text = project[2].read_text().replace("format_version: 1", "format_version: 2")
    (tmp_path / "later.yaml").write_text(text)
    with pytest.raises(InputError, match=r"format version 2.*Upgrade"):
        read_prepared(tmp_path / "later.yaml")


def test_it_is_not_fitted_twice(project):
    with pytest.raises(InputError, match="fitted already"):
        read_model(project[2])
