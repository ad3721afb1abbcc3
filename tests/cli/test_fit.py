"""`calliope-partload fit`."""

import json
import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

from calliope_ext.cli import main

CUBIC = "flows: {gas: [{load: [0, 1], coefficients: [0.1, 3.9, -3.8, 3]}]}"


@pytest.fixture
def fit(tmp_path):
    def run(text, *arguments, name="curve.csv"):
        (tmp_path / name).write_text(text)
        return CliRunner().invoke(main, ["fit", str(tmp_path / name), *arguments])

    return run


def test_json_and_table(fit):
    table = "load,gas\n0,1\n0.5,1.5\n1,3\n"
    result = fit(table, "--breakpoints", "2", "--method", "exact", "--json")
    assert json.loads(result.stdout) == {
        "gas": {"load": [0, 1], "flow": [1, 3], "rmse": pytest.approx(0.5 / 3**0.5)}
    }
    assert "gas: convex curve, 3 breakpoints, RMSE 0\n" in fit(table, "--tolerance", "0.01").stdout


def test_sizes_in_json_and_names_as_text_in_the_plot(fit, tmp_path):
    sizes = [{"size": size, "points": {"load": [0, 1], "$^$": [0, size]}} for size in (2, 2.5)]
    plot = tmp_path / "plots" / "fit.svg"
    result = fit(json.dumps({"sizes": sizes}), "--json", "--plot", str(plot), name="c.yaml")
    assert json.loads(result.stdout)["2.5"]["$^$"]["flow"] == [0, 2.5]
    assert "$^$: efficiency" in plot.read_text()


def test_warns_of_a_shape_that_the_method_cannot_keep(fit):
    result = fit(CUBIC, "--method", "equidistant", "--shape", "convex", name="c.yaml")
    assert result.exit_code == 0
    assert "not convex at piece 2" in result.stderr


def test_bad_input_exits_with_2(fit, tmp_path):
    result = fit("load,gas\n0,1\n1,-3\n")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "curve.csv, row 3" in result.stderr
    assert fit("load,gas\n0,1\n1,3\n", "--plot", str(tmp_path / "curve.csv")).exit_code == 2


def test_processes_agree_and_never_import_calliope(tmp_path):
    (tmp_path / "c.yaml").write_text(CUBIC)
    script = """if True:
        import sys
        from calliope_ext.cli import main
        for method in ("slsqp", "least_squares"):
            main(["fit", "c.yaml", "--json", "--method", method], standalone_mode=False)
        assert not {"calliope", "pandas", "matplotlib"} & set(sys.modules)
    """
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    )
    assert first.count(b"rmse") == 2
    assert first == second
