"""A study of a model whose series come from a meter file, with weather and a tariff."""

import calliope
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from snakemake.iocontainers import Wildcards

from calliope_ext import read_model, read_result
from calliope_ext.cli import main
from calliope_ext.study.plan import Study
from tests.model.reading.test_weather import write_epw
from tests.report.pages import Read
from tests.workflow.studies import edit, run_here

pytestmark = pytest.mark.filterwarnings(
    "ignore::calliope_ext.PartLoadWarning", "ignore:.*fork:DeprecationWarning"
)

MODEL = """
config.init.subset.timesteps: ["2030-04-01", "2030-04-01"]
data_definitions: {unit_of_power: kW, weather: site.epw}
techs:
  grid: {base_tech: supply, carrier_out: power, tariff: tariff.yaml}
  pv:
    base_tech: supply
    carrier_out: power
    source_unit: per_cap
    source_use_max: {solar: {tilt: 0, azimuth: 180}}
    flow_cap_max: 10
  site:
    base_tech: demand
    carrier_in: power
    sink_use_equals: {file: meter.csv, column: Import (kWh)}
nodes.works.techs: {grid, pv, site}
"""
TARIFF = """
standing: 300
energy: [{price: 0.3, hours: [12, 18]}, {price: 0.1}]
demand: [{price: 15}]
"""
CONFIG = """
seasons: {second: [2030-04-02, 2030-04-02]}
linearisations: least_squares
annual: {linearisation: least_squares, breakpoints: 2, formulation: auto}
"""
LOAD = np.arange(48) * 7 % 31 + 50.0
RUN = "base/second/least_squares_4_auto"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    halves = pd.date_range("2030-04-01", periods=96, freq="30min").strftime("%Y-%m-%d %H:%M")
    meter = pd.DataFrame({"Time": halves, "Import (kWh)": LOAD.repeat(2) / 2})
    meter.to_csv(site / "meter.csv", sep=";", decimal=",", index=False)
    write_epw(site / "site.epw", lambda _: 20, diffuse=500, days=("2001-04-01", "2001-04-02"))
    (site / "tariff.yaml").write_text(TARIFF)
    hourly = "config.init.resample.timesteps: 1h"
    (site / "model.yaml").write_text(MODEL + hourly)
    folder = site / "study"
    done = CliRunner().invoke(main, ["new", str(folder), "--model", str(site / "model.yaml")])
    assert done.exit_code == 0, done.output
    (folder / "own.yaml").write_text(CONFIG)
    run_here(folder, "--configfile", "own.yaml")
    return folder


@pytest.fixture(scope="module")
def bill(study):
    """Gives the bill for some of the 48 hours, each day being a thirtieth of April."""
    whole = {"config.init.subset.timesteps": ["2030-04-01", "2030-04-02"]}
    inputs = read_model(study.parent / "model.yaml", overrides=whole).calliope.inputs
    bought = LOAD - 10 * inputs.source_use_max.sel(techs="pv").squeeze().to_numpy()
    assert bought[36] < LOAD[36] - 3
    prices = np.tile([0.1] * 12 + [0.3] * 6 + [0.1] * 6, 2)

    def of(hours):
        days = len(bought[hours]) / 24
        return bought[hours] @ prices[hours] + (300 + 15 * bought[hours].max()) * days / 30

    return of


def test_a_season_is_its_own_days_of_the_series(study, bill):
    result = read_result(study / "results/runs" / RUN)
    assert result.summary.objective == pytest.approx(bill(slice(24, 48)))
    assert result.bill.cost.sum() == pytest.approx(result.summary.objective)
    page = Read(study / "results/report.html")
    assert "Its data come from meter.csv, site.epw and tariff.yaml" in page.text


def test_the_run_is_a_prepared_model_that_stock_calliope_reads(study):
    model = calliope.read_yaml(study / "results/runs" / RUN / "model.yaml")
    assert model.inputs.sink_use_equals.sum().item() == pytest.approx(LOAD[24:].sum())


def test_the_year_is_all_of_the_data_whatever_the_models_subset(study, bill):
    sizing = read_result(study / "results/annual/sizing/part_load")
    assert sizing.summary.objective == pytest.approx(bill(slice(48)))


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("meter.csv", ";25,0", ";26,0"), ("site.epw", ",500,", ",400,"), ("tariff.yaml", "15", "16")],
)
def test_an_edit_to_one_of_these_files_runs_it_again(study, bill, name, old, new, monkeypatch):
    monkeypatch.chdir(study)
    job = Wildcards(fromdict={"run": "base/all/sve_2"})
    before = Study({}).solve_options(job)["scenario"].digest
    edit(study.parent / name, old, new)
    after = Study({})
    assert after.solve_options(job)["scenario"].digest != before
    assert name in {path.name for path in after.model_sources(job)}
