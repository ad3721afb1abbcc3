"""The hospital tutorial runs as written, but on four hours, to a wide gap and a short front."""

import json
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from calliope_ext.cli import main

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/tutorial-hospital.md").read_text("utf-8")
HOURS = slice("2027-04-08 06:00", "2027-04-08 09:00:00")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)


def test_the_hospital_tutorial(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples/hospital", tmp_path / "hospital", ignore=lambda *_: ["data"])
    monkeypatch.chdir(tmp_path / "hospital")
    assert blocks("csv") == [Path(name).read_text() for name in ("today.csv", "idea.csv")]
    (_, script), *commands = map(shlex.split, "".join(blocks("sh")).splitlines())
    runpy.run_path(script, run_name="__main__")
    for table in Path("data").iterdir():
        pd.read_csv(table, index_col=0)[HOURS].to_csv(table)
    model = Path("model.yaml")
    model.write_text(model.read_text("utf-8").replace("04-14", "04-08"), "utf-8")
    for _, *words in commands:
        if words[0] != "compare":
            words += ["--gap", "0.1"]
        if words[0] == "front":
            words += ["--points", "2"]
        done = CliRunner().invoke(main, words, catch_exceptions=False)
        assert done.exit_code == 0, done.output

    def runs(folder):
        data = json.loads(Path(folder, "compare.json").read_text("utf-8"))
        return {run["name"]: run for run in data["runs"]}

    options, dear = runs("options"), runs("dear")
    assert (options["today"]["capex"], options["idea"]["capex"]) == pytest.approx(
        (0, 2 * 800_000 + 90_000)
    )
    assert options["best"]["saving"] > max(options["idea"]["saving"], 0)
    assert dear["best_dear"]["capex"] == pytest.approx(options["best"]["capex"])
    assert dear["today_dear"]["annual_cost"] > options["today"]["annual_cost"]
    assert not any(run["unmet_energy"] for run in (options | dear).values())
    bill = pd.read_csv("today/bill.csv").set_index("charge")
    assert bill.cost["demand"] == pytest.approx(11 * bill.quantity["demand"] * 4 / 720)
    assert 0.17 < bill.cost["energy"] / bill.quantity["energy"] < 0.23
    front = pd.read_csv("carbon/front.csv")
    assert len(front) == front.run.nunique() == 2
    assert front.amount.is_monotonic_increasing and front.objective.is_monotonic_decreasing
    assert (front.bound <= front.objective).all()
