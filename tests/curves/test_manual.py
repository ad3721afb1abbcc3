"""The examples of the pages on curve files and fitting work as written."""

import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from calliope_ext.cli import main
from calliope_ext.curves import read_cost_curve, read_curve

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.filterwarnings("ignore::calliope_ext.errors.Note")
def test_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fitting, _ = (DOCS / "formulations.md").read_text("utf-8").split("\n## Formulations\n")
    text = (DOCS / "curve-files.md").read_text("utf-8") + fitting
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        first, _, rest = block.partition("\n")
        if language == "python":
            exec(block, {})
        elif language == "console":
            result = CliRunner().invoke(main, shlex.split(first)[2:])
            assert (result.exit_code, result.stdout) == (0, rest)
        else:
            Path(first.lstrip("#! ")).write_text(block, "utf-8")

    curves = {path.stem: read_curve(path) for path in tmp_path.glob("*.yaml")}
    assert curves["chiller_range"].sizes == (100, 1000)
    assert curves["generator"].at("gas", 1) == pytest.approx(263 * 9.5 / 1000)
    assert curves["logger"].at("electricity_input", 1) == 0.25
    engine = read_cost_curve("engine_cost.csv", ["monetary", "co2"])
    assert (engine.at("monetary", 300), engine.at("co2", 2000)) == (450_000, 380)
    chp = read_curve("chp.csv").for_tech("chp", "power", ["gas"], ["heat"])
    assert (chp.at("gas", 0.5), chp.at("heat", 0.5)) == pytest.approx((1.4, 0.7))
    eirft = 0.65 - 0.012 * 6.7 + 0.0005 * 6.7**2 + 0.005 * 24 + 0.0004 * 24**2 - 0.0004 * 6.7 * 24
    assert curves["eir_chiller"].at("electricity", 1) == pytest.approx(eirft / 5)
    pump = curves["heat_pump"].for_tech("pump", "heat", ["power"], [])
    held = pump.multipliers.flows["power"].iloc[0] * pump.at("power", 1)
    assert held == pytest.approx(1 / 2.6, rel=0.03)


def test_the_example_of_site_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(
        r"```\w+\n(.*?)\n(.*?)```", (DOCS / "site-data.md").read_text("utf-8"), re.S
    )
    *files, (command, printed) = blocks[:3]
    for name, content in files:
        Path(name.lstrip("# ")).write_text(content, "utf-8")
    result = CliRunner().invoke(main, shlex.split(command)[2:])
    assert (result.exit_code, result.stdout) == (0, printed)
