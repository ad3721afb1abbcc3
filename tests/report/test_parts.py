"""The pieces that both reports are made of."""

import runpy
import sys
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from calliope_ext import Summary, words
from calliope_ext.mip.outcome import Progress
from calliope_ext.progress import ProgressLog
from calliope_ext.report.charts.costs import expected_and_true
from calliope_ext.report.charts.dispatch import MOST_BANDS, MOST_CARRIERS, dispatch
from calliope_ext.report.page import MOST_ROWS, Page, Section, Table, to_svg
from calliope_ext.report.style import Palette, short, styled
from calliope_ext.results.horizon import Horizon
from calliope_ext.unit_names import UnitNames
from tests.report.pages import Read

IMAGES = Path(__file__).parents[2] / "docs/images"


def dispatched(steps, balances):
    """As much of a result as the chart of its dispatch reads."""
    return SimpleNamespace(timesteps=steps, horizon=Horizon(steps), balances=balances)


def techs(count):
    names = [f"tech_{i:02}" for i in range(count)]
    return pd.DataFrame({"name": names, "kind": "supply", "curve": False}, names)


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (-0.0, "0"), (100, "100"), (-2485.8, "−2,486"), (0.025, "0.025"), (99.96, "100")],
)
def test_amounts(value, text):
    assert words.amount(value) == text


def test_a_long_name_keeps_both_ends():
    names = {short(f"{'very ' * 20}long\n{i}") for i in range(2)}
    assert len(names) == 2
    assert all(len(name) < 40 and "\n" not in name for name in names)


def test_each_tech_has_a_fill_of_its_own_whatever_the_order():
    table = techs(40)
    fills = [Palette(table).fill(tech) for tech in table.index]
    assert len({(fill["facecolor"], fill["hatch"]) for fill in fills}) == 40
    assert [Palette(table[::-1]).fill(tech) for tech in table.index] == fills


def test_techs_that_share_a_name_go_by_their_keys():
    palette = Palette(techs(3).assign(name=["Boiler", "Boiler", "CHP"]))
    assert [palette.name(tech) for tech in techs(3).index] == ["tech_00", "tech_01", "CHP"]


def test_unmet_energy_stands_beside_its_run_however_small_the_number():
    runs = {
        label: Summary("solved", 10, 9, true_cost=11, unmet_energy=unmet)
        for label, unmet in {"met": 0.0, "in MWh": 0.004}.items()
    }
    with styled():
        (panel,) = expected_and_true({"": runs}, UnitNames()).figure.axes
    assert [(text.get_text(), text.xy[1]) for text in panel.texts] == [("0.004 unmet", 1)]


def test_a_year_of_many_techs_is_pooled_and_keeps_its_level():
    table, time = techs(30), pd.date_range("2030-01-01", periods=8760, freq="h")
    power = np.tile([0.0, 2.0], 4380)[:, None] * np.arange(1, 31)
    flows = pd.concat({"tech": pd.DataFrame(power, time, table.index)}, axis=1)
    steps = pd.DataFrame({"hours": 1.0, "weight": 1.0}, time)
    schedule = dispatched(steps, {"heat": flows})
    with styled():
        chart = dispatch(schedule, Palette(table), UnitNames(), "dispatch", "Dispatch")
        assert len(chart.svg) < 1e6
    bands = chart.figure.axes[0].collections
    assert len(bands) == MOST_BANDS
    assert bands[-1].get_paths()[0].vertices[:, 1].max() == pytest.approx(sum(range(31)))
    assert "mean of 24 hours" in chart.caption


def test_a_long_table_is_cut_on_the_page_and_whole_in_its_file(tmp_path):
    table = Table("long", "Long", "", pd.DataFrame({"Third": np.arange(MOST_ROWS + 5) / 3}))
    page = Read(Page("", "", [], [Section("", [table])]).write(tmp_path / "page.html"))
    table.save(tmp_path)
    assert len(page.tables["long"]) == MOST_ROWS
    assert f"of {MOST_ROWS + 5} rows" in page.text
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "long.csv"), table.frame)


def test_the_manuals_pictures_say_what_their_script_draws(tmp_path, monkeypatch):
    def texts(folder):
        return {
            path.name: [text.text for text in ElementTree.parse(path).iterfind(".//{*}text")]
            for path in folder.glob("*.svg")
        }

    monkeypatch.setattr(sys, "argv", ["draw.py", str(tmp_path)])
    runpy.run_path(str(IMAGES / "draw.py"), run_name="__main__")
    assert texts(tmp_path) == texts(IMAGES) and all(texts(IMAGES).values())


def test_the_most_that_a_year_can_show_of_its_dispatch_leaves_room_under_5_mb():
    table, time = techs(MOST_BANDS), pd.date_range("2030-01-01", periods=365, freq="D")
    noise = np.random.default_rng(0).normal(size=(MOST_CARRIERS, 365, MOST_BANDS))
    flows = {
        str(k): pd.concat({"tech": pd.DataFrame(power, time, table.index)}, axis=1)
        for k, power in enumerate(noise)
    }
    steps = pd.DataFrame({"hours": 24.0, "weight": 1.0}, time)
    schedule = dispatched(steps, flows)
    with styled():
        assert len(dispatch(schedule, Palette(table), UnitNames(), "dispatch", "").uri) < 2e6


def test_a_path_keeps_its_shape_in_few_characters():
    figure = Figure(figsize=(1, 1))
    corners = [(0, 0), (0.5, 0), (0.5, 0), (0.5, 0.25), (1 / 7, 1)]
    figure.add_artist(Polygon(corners, transform=figure.transFigure))
    figure.text(0, 0, name := 'pipe d="50 mm"')
    with styled():
        svg = to_svg(figure)
    assert 'd="M0 72H36V54L10.3 0z"' in svg and name in svg


@pytest.mark.parametrize(("quiet", "seconds"), [(True, [30, 60]), (False, list(range(0, 70, 5)))])
def test_a_log_of_progress(quiet, seconds):
    lines = []
    log = ProgressLog(lines.append, "€", quiet)
    for second in range(70):
        log(Progress(second, "prove", 1.53986e6, 1.5e6))
    assert [int(line.split()[0]) for line in lines] == seconds
    assert "objective €1,539,860  bound €1,500,000  gap 2.59%" in lines[0]
