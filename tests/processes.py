"""Running a command that must succeed."""

import subprocess

import psutil


def run(*command, cwd, env=None):
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def workers_alive():
    """The processes that a solve in this one has started, and that have not ended."""
    alive = [one for one in psutil.Process().children() if one.status() != psutil.STATUS_ZOMBIE]
    return [one for one in alive if "--process-name" in one.cmdline()]
