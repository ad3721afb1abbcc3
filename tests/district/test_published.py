import hashlib
import socket
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import numpy as np
import pytest

from calliope_ext.curves import read_curve
from calliope_ext.district.inputs import published
from calliope_ext.errors import InputError

NAME, CONTENT = "folder/table.csv", b"a,b\n1,2\n"


@pytest.fixture
def origin(tmp_path, monkeypatch):
    """A folder that stands for the authors' repository, with one file."""
    monkeypatch.setattr(published, "CHECKSUMS", {NAME: hashlib.sha256(CONTENT).hexdigest()})
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "origin/folder").mkdir(parents=True)
    (tmp_path / "origin" / NAME).write_bytes(CONTENT)
    return tmp_path / "origin"


@pytest.fixture
def url(origin):
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=origin)
    ) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


def test_a_download_mends_a_damaged_file_and_keeps_a_good_one(origin, url, tmp_path):
    copy = tmp_path / "copy"
    published.download_data(copy, url)
    (copy / NAME).write_bytes(b"a,b\n")
    published.download_data(copy, url)
    (origin / NAME).unlink()
    published.download_data(copy, url)
    assert (copy / NAME).read_bytes() == CONTENT


def test_a_download_with_the_wrong_checksum_is_not_kept(origin, url, tmp_path):
    (origin / NAME).write_bytes(b"something else")
    with pytest.raises(InputError, match="wrong checksum"):
        published.download_data(tmp_path / "copy", url)
    assert not (tmp_path / "copy" / NAME).exists()


def test_offline_the_error_says_how_to_supply_the_folder(origin, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="published_dir=FOLDER"):
            published.download_data(
                tmp_path / "copy", f"http://127.0.0.1:{closed.getsockname()[1]}/"
            )


def test_a_folder_must_hold_the_files_unchanged(origin):
    published.verify(origin)
    (origin / NAME).write_bytes(CONTENT.replace(b"\n", b"\r\n"))
    with pytest.raises(InputError, match=r"table\.csv differs"):
        published.verify(origin)
    (origin / NAME).unlink()
    with pytest.raises(InputError, match=r"table\.csv is missing"):
        published.verify(origin)


def test_the_published_year_is_in_the_studys_units(published_dir):
    published.verify(published_dir)
    year = published.read_year(published_dir)
    assert year.demand["hotel", "heat"]["2005-07-08":"2005-07-14"].sum() == pytest.approx(
        24212, 1e-4
    )
    assert year.sun.solar_thermal.sum() == pytest.approx(817, abs=1)


def test_builtin_curves_follow_the_published_tables(published_dir, tmp_path):
    published.convert_curves(published_dir, tmp_path)
    loads = np.linspace(0, 1, 1001)
    for name, (_, flows) in published.CURVES.items():
        table = read_curve(tmp_path / f"{name}.csv")
        polynomial = read_curve(Path(__file__).parents[2] / f"data/curves/{name}.yaml")
        for carrier in flows:
            expected = table.at(carrier, loads)
            assert polynomial.at(carrier, loads) == pytest.approx(
                expected, abs=0.005 * expected[-1]
            )
