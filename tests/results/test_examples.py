"""The campus tutorial runs as written, and the hospital's designs are priced, on a few hours."""

import json
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

from calliope_ext import read_result
from tests.folders import command
from tests.marks import slow

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/tutorial-campus.md").read_text("utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)


def in_a_copy_of(example, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples" / example, tmp_path / example, ignore=lambda *_: ["data"])
    monkeypatch.chdir(tmp_path / example)
    runpy.run_path("make_data.py", run_name="__main__")


def succeeds(*words):
    done = command(*words)
    assert done.exit_code == 0, done.output


def compared(folder):
    data = json.loads(Path(folder, "compare.json").read_text("utf-8"))
    return {run["name"]: run for run in data["runs"]}


@pytest.mark.parametrize("with_mean_year", [False, *slow(True)])
def test_the_campus_tutorial(tmp_path, monkeypatch, with_mean_year):
    in_a_copy_of("campus", tmp_path, monkeypatch)
    files = "".join(path.read_text() for path in sorted(Path().glob("*.*")))
    assert [block for block in blocks("yaml") + blocks("csv") if block not in files] == []
    hours = 'config.init.subset.timesteps: ["2017-01-16 04:00", "2017-01-16 11:00"]\n'
    Path("model.yaml").write_text(hours + Path("model.yaml").read_text())
    _, *commands = map(shlex.split, "".join(blocks("sh")).splitlines())
    for _, *words in commands:
        if with_mean_year or "mean_year" not in words:
            succeeds(*words)

    runs = compared("options")
    assert runs["best"]["verdict"] == "cheaper" and runs["best"]["differences"] == []
    like = read_result("like_for_like")
    extra = like.design.set_index("tech").capacity["extra_boiler"]
    assert runs["like_for_like"]["capex"] == pytest.approx(110 * (4400 + extra) + 280 * 4000)
    assert like.cash_flows.investment[[2032, 2036]].tolist() == pytest.approx([484_000, 1_120_000])
    meters = pd.read_csv("data/meters.csv", index_col=0)
    metered = meters["Site import (kWh)"]["01/16/2017 05:00":"01/16/2017 12:00"].sum()
    assert like.runs[0].bill.query("charge == 'energy'").quantity.sum() == pytest.approx(metered)
    series = pd.read_excel("best/results.xlsx", "Series", index_col=0).Scenarios
    assert series["The weather is that of weather.epw, 3 K colder."] == "cold"
    assert series[series.index.str.contains("Site import")].tolist() == ["base, cold"]
    if with_mean_year:
        assert "2037-cold" in set(read_result("mean_year_held").unmet.case)


def test_the_hospitals_designs(tmp_path, monkeypatch):
    in_a_copy_of("hospital", tmp_path, monkeypatch)
    for table in Path("data").iterdir():
        pd.read_csv(table, index_col=0)["2027-04-08 06:00":"2027-04-08 09:00:00"].to_csv(table)
    for name in "today", "idea":
        succeeds(
            "run", "model.yaml", "--scenario", "retrofit", "--design", f"{name}.csv", "-o", name
        )
    succeeds("compare", "today", "idea", "-o", "options")

    runs = compared("options")
    assert [run["capex"] for run in runs.values()] == pytest.approx([0, 2 * 800_000 + 90_000])
    assert runs["idea"]["verdict"] == "cheaper"
    bill = pd.read_csv("today/bill.csv").set_index("charge")
    assert bill.cost["demand"] == pytest.approx(11 * bill.quantity["demand"] * 4 / 720)
    assert 0.17 < bill.cost["energy"] / bill.quantity["energy"] < 0.23
