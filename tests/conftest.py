"""Fixtures that the whole suite shares."""

import os
from pathlib import Path

import pytest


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
