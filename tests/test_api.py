"""Refining a fit, native SOS2 sets, and a notebook's view of the package."""

import os
import subprocess
import sys

import numpy as np
import pulp
import pytest

import calliope_ext
from calliope_ext import read_model
from calliope_ext.errors import Note
from tests.cases import WAVY, Cases, sized


def test_refining_fits_the_loads_that_ran(tmp_path):
    cases = Cases(tmp_path)
    parabola = "load,fuel\n" + "".join(f"{x:.2f},{0.2 + x * x}\n" for x in np.linspace(0, 1, 51))
    cases.add("plant", parabola, [20, 24, 30], **sized(100))
    true_cost = 100 * (0.6 + 0.2**2 + 0.24**2 + 0.3**2)
    with pytest.warns(Note, match="at load 0"):
        fitted = read_model(cases.write()).fit(breakpoints=3)

    before = 100 * fitted.units[0].fits[0]["fuel"].at([0.2, 0.24, 0.3]).sum() - true_cost
    after = fitted.solve(refine=True).summary.objective - true_cost
    assert abs(after) < abs(before) / 4


def test_native_sos2_sets_on_cbc(tmp_path, monkeypatch):
    (tmp_path / "cbc").symlink_to(pulp.PULP_CBC_CMD.pulp_cbc_path)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    cases = Cases(tmp_path)
    cases.model["config"]["solve"] = {"solver": "cbc"}
    cases.add("plant", WAVY, [0, 30, 80, 100], **sized(100))
    with pytest.warns(Note, match="gets the model whole"):
        result = read_model(cases.write()).fit(breakpoints=5).solve(gap=0)
    assert result.summary.objective == pytest.approx(65 + 160 + 170)
    assert result.model.backend.get_variable("part_load_choice").isnull().all()


def test_every_public_name_exists():
    assert [getattr(calliope_ext, name).__name__ for name in dir(calliope_ext)] == sorted(
        calliope_ext.__all__
    )


def test_fitting_a_curve_or_a_unit_does_not_load_calliope():
    code = (
        "import sys, calliope_ext.model.units.linearise; from calliope_ext import fit_curve, Unit; "
        "sys.exit('calliope' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
