import pytest

from calliope_ext.curves import read_curve


@pytest.fixture
def read(tmp_path):
    """Save text or bytes under a name, and read it as a curve."""

    def save_and_read(content, name="curve.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_curve(path)

    return save_and_read
