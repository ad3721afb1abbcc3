"""Running a study, through Snakemake or in this process."""

import re
import shlex
import subprocess
import sys
from collections import Counter

import pytest

from calliope_ext.study.__main__ import main as do_job
from tests.processes import run

SNAKEMAKE = (sys.executable, "-m", "snakemake")


def snakemake(folder, *arguments):
    return run(*SNAKEMAKE, *arguments, cwd=folder)


def refusal(folder, *arguments):
    done = subprocess.run([*SNAKEMAKE, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode
    return done.stdout + done.stderr


def pending(folder, *arguments):
    """How many jobs of each rule would run."""
    said = snakemake(folder, "--dry-run", *arguments)
    return Counter(re.findall(r"^(?:local)?rule (?!all)(\w+):", said, flags=re.MULTILINE))


def run_here(folder, *arguments):
    """Do the jobs that Snakemake plans, in this process, which saves starting one for each."""
    plan = snakemake(folder, "--dry-run", "--printshellcmds", *arguments)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for command in re.findall(r"-m calliope_ext\.study (.*) &?> ", plan):
            do_job(*shlex.split(command))
    return plan


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")
