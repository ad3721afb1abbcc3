import pytest

from calliope_ext.solving.benders import route


@pytest.fixture(autouse=True)
def short_blocks(monkeypatch):
    """Blocks of three timesteps, so that a problem small enough to solve whole is long."""
    monkeypatch.setattr(route, "BLOCK_STEPS", 3)
