"""The examples of the pages on curve files and fitting work as written."""

import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from calliope_ext.cli import main
from calliope_ext.curves import read_curve

DOCS = Path(__file__).parents[2] / "docs"


def test_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "".join((DOCS / page).read_text("utf-8") for page in ("curve-files.md", "fitting.md"))
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        first, _, rest = block.partition("\n")
        if language == "python":
            exec(block, {})
        elif language == "console":
            result = CliRunner().invoke(main, shlex.split(first)[2:])
            assert (result.exit_code, result.stdout) == (0, rest)
        else:
            Path(first.removeprefix("# ")).write_text(block, "utf-8")

    curves = {path.stem: read_curve(path) for path in tmp_path.glob("*.yaml")}
    assert curves["chiller_range"].sizes == (100, 1000)
    chiller = curves["eir_chiller"].for_tech("chiller", "cooling", ["electricity"], [])
    assert chiller.at("electricity", 1) == pytest.approx(1 / 5)
    pump = curves["heat_pump"].for_tech("pump", "heat", ["power"], [])
    assert pump.multipliers.flows["power"].iloc[0] == pytest.approx(48 / 38)
