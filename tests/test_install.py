"""The package as users install it, away from the checkout. Its dependencies are borrowed."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest

from tests.processes import run

ROOT = Path(__file__).parents[1]
MODEL = """
config.init.name: One chiller
data_definitions:
  objective_cost_weights: {data: 1, index: monetary, dims: costs}
  sink_use_equals:
    data: [50, 100]
    index: [[cold, "2005-01-01 00:00"], [cold, "2005-01-01 01:00"]]
    dims: [techs, timesteps]
techs:
  grid:
    base_tech: supply
    carrier_out: power
    cost_flow_out: {data: 1, index: monetary, dims: costs}
  chiller:
    base_tech: conversion
    carrier_in: power
    carrier_out: cooling
    flow_cap_max: 100
    part_load_curve: chiller.csv
  cold: {base_tech: demand, carrier_in: cooling}
nodes.site.techs: {grid: , chiller: , cold: }
"""


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a repository of its own, so that uncommitted changes are tested too."""
    folder = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "-zco", "--exclude-standard", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.org")
    for command in (("init",), ("add", "."), ("commit", "--no-gpg-sign", "-m", "Test")):
        run(*git, *command, cwd=folder)
    return folder


def install(source, folder):
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--no-compile")
    run(sys.executable, "-m", "pip", "install", *offline, "--target", "site", source, cwd=folder)


def contents(site):
    """All that is installed, but for pip's record of where it came from."""
    files = [path for path in site.rglob("*") if path.is_file() and path.suffix != ".pyc"]
    kept = [path for path in files if path.name not in ("RECORD", "direct_url.json")]
    return {path.relative_to(site): path.read_bytes() for path in kept}


@pytest.fixture(scope="module")
def installed(repository, tmp_path_factory):
    """An environment that can import only a wheel, built from the source distribution."""
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "build", "--no-isolation", "-o", folder, cwd=repository)
    install(*folder.glob("*.whl"), folder)
    path = f"{folder / 'site/bin'}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"PYTHONPATH": str(folder / "site"), "PATH": path}
    where = "import calliope_ext; print(calliope_ext.__file__)"
    assert run(sys.executable, "-c", where, cwd=folder, env=env).startswith(str(folder))
    return env


@pytest.mark.slow
def test_an_install_from_git_is_the_same_as_the_wheel(installed, repository, tmp_path):
    install(f"git+{repository.as_uri()}", tmp_path)
    assert contents(tmp_path / "site") == contents(Path(installed["PYTHONPATH"]))


def test_run_solves_a_small_model(installed, tmp_path):
    (tmp_path / "model.yaml").write_text(MODEL)
    (tmp_path / "chiller.csv").write_text("load,power\n0,0.1\n1,0.3\n")
    run("calliope-partload", "run", "model.yaml", "-o", "out", cwd=tmp_path, env=installed)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["objective"] == pytest.approx(100 * 0.2 + 100 * 0.3)


def test_new_writes_a_study_that_snakemake_runs(installed, tmp_path):
    run("calliope-partload", "new", ".", cwd=tmp_path, env=installed)
    run(
        sys.executable,
        "-m",
        "snakemake",
        "results/fits/base/sve_2.json",
        cwd=tmp_path,
        env=installed,
    )
    units = json.loads((tmp_path / "results/fits/base/sve_2.json").read_text())["units"]
    assert {unit["unit"]["tech"] for unit in units} == {"chp", "boiler", "ec", "ahp", "hrar"}
