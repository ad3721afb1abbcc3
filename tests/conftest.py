"""Fixtures that the whole suite shares, and the option `--no-solve`."""

import gc
import os
import re
import subprocess
from multiprocessing.process import BaseProcess
from pathlib import Path

import pytest


def pytest_addoption(parser):
    parser.addoption(
        "--no-solve",
        action="store_true",
        help="skip each test as soon as it reads a model, runs HiGHS or starts another Python",
    )


def pytest_configure(config):
    """Calliope's own use of pandas. `pytest.warns` passes it on without the name of its module."""
    config.addinivalue_line("filterwarnings", "ignore:The inplace keyword in DataFrame.rename_axis")
    config.addinivalue_line("filterwarnings", "ignore:.*datetime.date objects is deprecated")


def pytest_collection_modifyitems(items):
    """The longest files go first, or one core would be left to finish them alone."""
    longest = {
        "test_workflow.py",
        "test_against_stock.py",
        "test_examples.py",
        "test_route.py",
        "test_project.py",
    }
    items.sort(key=lambda item: item.path.name not in longest)


def pytest_collection_finish():
    """The garbage collector would walk the imported libraries again and again."""
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.fixture(scope="session", autouse=True)
def _no_solve(request):
    """Tests are told apart by what they do, so there is no list or marker to keep up."""
    if not request.config.getoption("--no-solve"):
        yield
        return
    import calliope
    import highspy

    start_process = subprocess.Popen.__init__

    def skip(*_, **__):
        pytest.skip("needs a solve")

    def start_unless_python(process, args, *more, **options):
        program = args if isinstance(args, str | Path) else args[0]
        if re.match("python|calliope|snakemake", Path(program).name):
            skip()
        start_process(process, args, *more, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(calliope.preprocess, "prepare_model_definition", skip)
        patch.setattr(calliope.Model, "__init__", skip)
        patch.setattr(highspy.Highs, "run", skip)
        patch.setattr(BaseProcess, "start", skip)
        patch.setattr(subprocess.Popen, "__init__", start_unless_python)
        yield


@pytest.fixture(scope="session")
def published_dir() -> Path:
    """The paper's published files, which the repository does not hold."""
    folder = os.environ.get("CALLIOPE_PARTLOAD_PUBLISHED")
    if not folder:
        pytest.skip("set CALLIOPE_PARTLOAD_PUBLISHED to a folder of the paper's published files")
    return Path(folder).resolve()


@pytest.fixture
def in_the_checkout(monkeypatch):
    """The study finds its config and model from the working folder."""
    monkeypatch.chdir(Path(__file__).parents[1])
