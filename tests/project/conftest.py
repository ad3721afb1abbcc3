"""The works' project, solved once by the command."""

import pytest

from calliope_ext import read_model, read_result
from tests.folders import command
from tests.project import works


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    return works.write(tmp_path_factory.mktemp("works"))


@pytest.fixture(scope="session")
def fitted(site):
    return read_model(site).fit()


@pytest.fixture(scope="session")
def design():
    return works.best_design()


@pytest.fixture(scope="session")
def folder(site):
    out, project = site.with_name("best"), site.with_name("project.yaml")
    done = command("run", site, "--project", project, "--gap", 0, "-o", out)
    assert done.exit_code == 0, done.output
    return out


@pytest.fixture(scope="session")
def best(folder):
    return read_result(folder)
