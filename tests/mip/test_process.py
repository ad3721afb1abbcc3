"""A solve's processes, as a user's script starts them."""

import sys

import psutil

from tests.processes import run

SCRIPT = """\
import os, time
from calliope_ext.mip.process import Process

print("script")
closed, left = Process(), Process()
for process in closed, left:
    print(process.submit(os.getpid).result(), flush=True)
    process.submit(time.sleep, 60)
closed.close()
os._exit(0)
"""


def test_processes_run_nothing_of_the_users_and_end_with_the_script(tmp_path):
    (tmp_path / "scripts").mkdir()
    (tmp_path / "scripts/solve.py").write_text(SCRIPT)
    (tmp_path / "random.py").write_text("print('not the module')")

    output = run(sys.executable, "scripts/solve.py", cwd=tmp_path)

    first, *numbers = output.split()[:3]
    assert first == "script" and all(map(str.isdigit, numbers)) and "not the" not in output
    workers = [one for one in psutil.process_iter() if str(one.pid) in numbers]
    assert all(one.status() == psutil.STATUS_ZOMBIE for one in psutil.wait_procs(workers, 2)[1])
