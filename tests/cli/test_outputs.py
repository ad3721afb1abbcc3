"""No command loses a file of the user's, or the schedule of an earlier run."""

import errno
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import highspy
import pytest

from calliope_ext import Result, Summary, read_result
from calliope_ext.cli import main
from calliope_ext.files import RECORD, output_folder, write_text
from tests.folders import command, contents, visible

pytestmark = pytest.mark.usefixtures("reading_once")

RELEASED = Path(__file__).parents[1] / "released"
MINE = b"node,tech,capacity\nmine,not yours,1\n"
WRITERS = {
    "run": "run {site} -o {out}",
    "expost": "expost {out}",
    "compare": "compare {solved} {copy} -o {out}",
    "front": "front {site} --points 2 -o {out}",
    "annual": "annual {site} -o {out}",
    "benchmark": "benchmark {site} --patience 100 -o {out}",
    "prepare": "prepare {site} -o {out}/prepared.yaml",
    "fit": "fit {curve} --plot {out}/fit.svg",
    "new": "new {out}",
}


@pytest.fixture
def solves(monkeypatch):
    """A list that grows whenever HiGHS is run."""
    calls, run = [], highspy.Highs.run
    monkeypatch.setattr(highspy.Highs, "run", lambda highs: calls.append(1) or run(highs))
    return calls


def test_every_command_that_writes_is_tried():
    assert set(main.commands) - set(WRITERS) == {"check", "curves", "feasibility"}


@pytest.mark.parametrize("name", WRITERS)
def test_a_foreign_file_is_left_intact_under_each_name(name, site, solved_site, tmp_path, solves):
    """The names are those that the command is seen to write."""
    start, whole = tmp_path / "start", tmp_path / "whole"
    copy = shutil.copytree(solved_site, tmp_path / "copy")
    if name == "expost":
        read_result(solved_site).save(start)
        for findings in start.glob("expost*"):
            findings.unlink()
    start.mkdir(exist_ok=True)

    def write(out):
        paths = {"site": site, "solved": solved_site, "copy": copy, "out": out}
        paths["curve"] = site.with_name("boiler.csv")
        return command(*(word.format(**paths) for word in WRITERS[name].split()))

    done = write(shutil.copytree(start, whole))
    assert done.exit_code == 0, done.output
    unchanged = contents(start).items()
    written = [file for file, data in contents(whole).items() if (file, data) not in unchanged]
    assert written

    for file in written:
        for beside in (start, whole):  # a file of the user's own, and one of ours that they edited
            out = shutil.copytree(beside, tmp_path / "out")
            (out / file).parent.mkdir(parents=True, exist_ok=True)
            (out / file).write_bytes(MINE)
            before = contents(out)
            solves.clear()
            done = write(out)
            assert done.exit_code == 2 and not solves, (file, done.output)
            assert name == "new" or Path(file).name in done.stderr
            assert contents(out) == before
            shutil.rmtree(out)

    if name not in ("new", "prepare", "fit"):  # the last two wait for their turn
        with output_folder(whole, []), ThreadPoolExecutor(1) as elsewhere:
            assert "is in use" in elsewhere.submit(write, whole).result().stderr


def test_python_saves_under_the_same_rule(solved_site, earlier):
    (earlier / "results.xlsx").write_bytes(MINE)
    before = contents(earlier)
    with pytest.raises(OSError, match=r"results\.xlsx has been changed"):
        read_result(solved_site).save(earlier)
    assert contents(earlier) == before


def test_expost_leaves_an_edited_design_be(earlier):
    (earlier / "design.csv").write_bytes(MINE)
    assert command("expost", earlier).exit_code == 0
    assert (earlier / "design.csv").read_bytes() == MINE


def test_a_run_without_a_schedule_moves_the_earlier_one_whole(site, solved_site, earlier, caplog):
    def fail():
        assert command("run", site, "-o", earlier, "--scenario", "too_small").exit_code == 1
        assert read_result(earlier).summary.status == "infeasible"

    first = visible(earlier)
    (earlier / "notes.txt").write_text("mine")
    fail()
    assert visible(earlier / "previous") == first and (earlier / "notes.txt").exists()
    assert str(earlier / "previous") in caplog.text
    fail()  # which has nothing to move, and must not take the place of the only schedule
    assert visible(earlier / "previous") == first
    assert read_result(earlier / "previous").summary.objective == pytest.approx(55 + 110)

    assert command("run", site, "-o", earlier, "--scenario", "dear").exit_code == 0
    (earlier / "report.html").unlink()
    second = {name: data for name, data in visible(earlier).items() if name in first}
    fail()
    assert visible(earlier / "previous") == second


@pytest.mark.parametrize("kind", ["file", "notes", "their run", "edited", "added to"])
def test_a_previous_of_the_users_is_left_be(solved_site, earlier, kind):
    solved, previous = read_result(solved_site), earlier / "previous"
    failed = Result(None, (), Summary("infeasible"))
    if kind in ("edited", "added to"):
        failed.save(earlier)
        solved.save(earlier)
    if kind == "their run":
        shutil.copytree(solved_site, previous)
    elif kind == "file":
        previous.write_bytes(MINE)
    else:
        previous.mkdir(exist_ok=True)
        (previous / ("design.csv" if kind == "edited" else "notes.txt")).write_bytes(MINE)
    theirs = {name: data for name, data in contents(earlier).items() if "previous" in name}
    ours = {name: data for name, data in visible(earlier).items() if name not in theirs}
    failed.save(earlier)
    assert theirs.items() <= contents(earlier).items()
    assert visible(earlier / "previous-2") == ours


@pytest.mark.parametrize("opened", ["before", "during"])
def test_a_workbook_that_excel_holds_open_leaves_the_run_whole(
    site, earlier, monkeypatch, solves, opened
):
    before, replace = visible(earlier), os.replace

    def as_on_windows(source, target):
        if (opened == "before" or solves) and earlier / "results.xlsx" in (source, target):
            raise PermissionError(errno.EACCES, "It is being used by another process")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    done = command("run", site, "-o", earlier, "--scenario", "dear")
    assert done.exit_code == 2 and "results.xlsx" in done.stderr and "close it" in done.stderr
    assert before.items() <= visible(earlier).items()
    assert read_result(earlier).summary.objective == pytest.approx(55 + 110)
    if opened == "before":
        assert not solves
    else:
        assert read_result(earlier / "unsaved.zip").summary.objective == pytest.approx(2 * 165)


def test_a_run_goes_into_a_folder_without_a_record(site, earlier, tmp_path):
    """Such as an earlier release wrote, or one that was copied without its hidden files."""
    (earlier / RECORD).unlink()
    for folder in (earlier, shutil.copytree(RELEASED / "v1/run", tmp_path / "v1")):
        before = visible(folder)
        assert command("run", site, "-o", folder, "--scenario", "dear").exit_code == 0
        assert read_result(folder).summary.objective == pytest.approx(2 * 165)
        assert visible(folder / "replaced") == before


def test_a_run_does_not_replace_another_commands_results(site, tmp_path):
    annual = shutil.copytree(RELEASED / "v1/annual", tmp_path / "annual")
    write_text(tmp_path / "study/report.html", "The study's report")
    write_text(tmp_path / "study/study.json", "{}")
    for folder in (annual, tmp_path / "study"):
        before = contents(folder)
        done = command("run", site, "-o", folder)
        assert done.exit_code == 2 and "holds the results of" in done.stderr
        assert contents(folder) == before
