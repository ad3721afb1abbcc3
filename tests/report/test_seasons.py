"""The page for a long horizon."""

import numpy as np
import pytest

from calliope_ext import read_model, read_result
from calliope_ext.report import write_run_report
from calliope_ext.report.charts.seasons import load_duration, load_maps
from calliope_ext.report.style import Palette
from tests.cases import CONVEX, Cases, sized
from tests.report.pages import Read


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Three weeks of days at loads of 0, 60, 60 and 100%, and a store that keeps its charge."""
    cases = Cases(tmp_path_factory.mktemp("weeks"), step="6h")
    cases.model["techs"]["tank"] = {
        **{"base_tech": "storage", "carrier_in": "heat", "carrier_out": "heat"},
        **{"flow_cap_max": 0, "storage_cap_min": 80, "storage_cap_max": 80},
        **{"storage_initial": 1, "cyclic_storage": False},
    }
    cases.add("boiler", CONVEX, [0, 360, 360, 600] * 21, beside={"tank": None}, **sized(100))
    read_model(cases.write()).fit().solve().save(cases.folder / "out")
    return cases.folder / "out"


def test_the_page_shows_the_seasons(folder):
    page = Read(write_run_report(folder))
    assert "boiler at boiler" in page.charts["load_maps"]
    assert "tank at boiler" in page.charts["store_levels"]
    assert "load_duration" in page.charts


def test_the_charts_hold_the_schedule(folder):
    schedule = read_result(folder)
    palette = Palette(schedule.techs)
    assert schedule.levels["boiler", "tank"].tolist() == pytest.approx([80] * 84)

    grid = load_maps(schedule, palette).figure.axes[0].images[0].get_array()
    assert grid.filled(0) == pytest.approx(np.tile([[0], [60], [60], [100]], 21))
    hours, loads = (
        load_duration(schedule, palette).figure.axes[0].collections[0].get_paths()[0].vertices.T
    )
    assert hours[loads > 99].max() == pytest.approx(21 * 6, abs=2)
    assert hours[loads > 59].max() == pytest.approx(21 * 18, abs=2)
