"""The blocks on a Dask cluster that the test starts on loopback."""

import socket

import numpy as np
import psutil
import pytest

from calliope_ext.errors import InputError
from calliope_ext.mip.benders.cluster import connect
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.mip.solve_matrix import solve_problem
from tests.mip.random_problems import random_plant, short_blocks

distributed = pytest.importorskip("distributed")


def solved(**options):
    options = SolveOptions(gap=0.01, settings=short_blocks(), **options)
    return solve_problem(random_plant(3, steps=12), options, Clock())


def test_a_cluster_gives_the_local_answer_even_if_a_worker_is_killed(caplog):
    local, x = solved(workers=1)
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster:
        alive = [psutil.Process(nanny.pid) for nanny in cluster.workers.values()]

        def kill_one(step):
            if step.objective is not None and len(alive) == 2:
                alive.pop().kill()

        with caplog.at_level("INFO", "calliope_ext"):
            remote, y = solved(workers=cluster.scheduler_address, on_progress=kill_one)
    assert "has lost its worker, and is made again" in caplog.text
    assert np.array_equal(x, y) and (remote.status, remote.bound) == (local.status, local.bound)


def test_an_address_at_which_no_scheduler_answers_is_refused():
    with pytest.raises(InputError, match="or the address of a Dask scheduler"):
        SolveOptions(workers="many")
    import dask

    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers at"):
            connect(f"tcp://127.0.0.1:{closed.getsockname()[1]}")
