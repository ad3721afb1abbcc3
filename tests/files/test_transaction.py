"""Writes replace only what we wrote, one writer at a time, and whole or not at all."""

import errno
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest

from calliope_ext.files import (
    WriteError,
    adopt,
    move,
    our_files,
    output_folder,
    remove,
    write_text,
    written_together,
)
from tests.folders import contents, visible

RELEASED = Path(__file__).parents[1] / "released"
OLD = {"a.csv": b"old a", "b.csv": b"old b", "gone.csv": b"old gone", "last.json": b"old last"}
NEW = {
    "a.csv": b"new a",
    "c.csv": b"new c",
    "last.json": b"new last",
    "kept/b.csv": b"old b",
}


@pytest.fixture
def out(tmp_path):
    with written_together(tmp_path / "out"):
        for name, text in OLD.items():
            write_text(tmp_path / "out" / name, text.decode())
    return tmp_path / "out"


def change(folder):
    with written_together(folder, stale=[folder / "gone.csv", folder / "a.csv"]):
        move(folder / "b.csv", folder / "kept/b.csv")
        for name in ("a.csv", "c.csv", "last.json"):
            write_text(folder / name, NEW[name].decode())


def test_writes_moves_and_removals_take_effect_in_a_copied_folder_too(out):
    copy = shutil.copytree(out, out.with_name("copy"))
    change(copy)
    assert visible(copy) == NEW and visible(out) == OLD
    assert [path.name for path in our_files(copy)] == ["a.csv", "c.csv", "last.json"]
    assert len(contents(copy)) == len(NEW) + 2  # a record in each folder, and no scratch or lock


@pytest.mark.parametrize(
    ("name", "why"), [("a.csv", "has been changed"), ("b.csv", "changed"), ("c.csv", "not written")]
)
def test_a_file_that_the_user_wrote_or_edited_is_refused(out, name, why):
    (out / name).write_text("mine")
    before = contents(out)
    with pytest.raises(WriteError, match=f"{name} .*{why}"), output_folder(out, [name]):
        pytest.fail("The work began.")
    with pytest.raises(WriteError, match=f"{name} .*{why}"):
        change(out)
    assert contents(out) == before and not (out / "kept").exists()


def test_a_file_that_the_user_edited_is_not_removed(out):
    (out / "gone.csv").write_text("mine")
    (out / "notes.txt").write_text("mine too")
    remove(out / "notes.txt")
    change(out)
    assert visible(out) == NEW | {"gone.csv": b"mine", "notes.txt": b"mine too"}


def test_a_link_is_the_users_even_if_it_leads_to_the_same_bytes(out, tmp_path):
    (out / "a.csv").rename(tmp_path / "elsewhere.csv")
    (out / "a.csv").symlink_to(tmp_path / "elsewhere.csv")
    (out / "c.csv").symlink_to(tmp_path / "nowhere")
    with pytest.raises(WriteError, match=r"(?s)a\.csv.*c\.csv"):
        change(out)


@pytest.mark.parametrize("error", [PermissionError(errno.EACCES, "in use"), KeyboardInterrupt()])
def test_a_failure_at_any_step_is_undone(out, monkeypatch, error):
    before, replace = contents(out), os.replace
    for failing in count():
        steps = count()

        def fail_once(source, target, failing=failing, steps=steps):
            is_record = Path(target).name == ".calliope-partload.json"
            if not is_record and next(steps) == failing:
                raise error
            replace(source, target)

        monkeypatch.setattr(os, "replace", fail_once)
        try:
            change(out)
        except (WriteError, KeyboardInterrupt):
            assert contents(out) == before
        else:
            break
    assert failing == 7 and visible(out) == NEW


def test_a_file_that_cannot_be_put_back_is_kept_under_another_name(out, monkeypatch):
    replace = os.replace

    def never_to_a(source, target):
        if Path(target).name == "a.csv":
            raise PermissionError(errno.EACCES, "in use")
        replace(source, target)

    monkeypatch.setattr(os, "replace", never_to_a)
    with pytest.raises(WriteError, match=r"a\.csv"):
        change(out)
    assert visible(out) == {name.replace("a.", "a-earlier."): old for name, old in OLD.items()}


def test_a_kill_at_any_step_leaves_no_mix_that_looks_whole_and_no_file_disowned(out, monkeypatch):
    copies, replace = [], os.replace

    def copy_first(source, target):
        copies.append(shutil.copytree(out, out.with_name(f"killed-{len(copies)}")))
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", copy_first)
        change(out)
    for copy in copies:
        assert visible(copy) in (OLD, NEW) or "last.json" not in visible(copy)
        with output_folder(copy, [*OLD, *NEW]):
            assert not list(copy.glob("*scratch*"))


def test_a_busy_folder_is_refused_until_its_holder_is_killed(out):
    script = """if True:
        import sys
        from calliope_ext.files import output_folder
        with output_folder(sys.argv[1], []):
            print(flush=True)
            input()
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, out], **pipes) as holder:
        assert holder.stdout.readline()
        with pytest.raises(WriteError, match="out is in use"), output_folder(out, []):
            pass
        holder.kill()
    with output_folder(out, OLD), output_folder(out / "../out", OLD):
        change(out)
    assert visible(out) == NEW


def test_another_thread_is_another_run(out):
    def take():
        with output_folder(out, []):
            pass

    with output_folder(out, []), ThreadPoolExecutor(1) as thread:
        assert "is in use" in str(thread.submit(take).exception())


def test_parallel_writes_of_different_files_are_all_recorded(tmp_path):
    paths = [tmp_path / "fits" / f"{number}.json" for number in range(8)]
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(write_text, paths, "abcdefgh"))
    assert our_files(tmp_path / "fits") == paths


def test_a_refusal_leaves_no_new_folder(tmp_path):
    with pytest.raises(ZeroDivisionError), output_folder(tmp_path / "deep/out", ["a/b.csv"]):
        raise ZeroDivisionError
    assert not list(tmp_path.iterdir())


def test_every_output_of_every_release_is_recognised(tmp_path):
    kinds = {"run", "annual", "prepared"}
    stored = [path for path in RELEASED.rglob("*") if path.is_file() and kinds & set(path.parts)]
    assert len(stored) > 50
    copy = shutil.copytree(RELEASED, tmp_path / "released")
    for path in stored:
        write_text(copy / path.relative_to(RELEASED), "new")


def test_without_a_record_what_is_replaced_is_kept_and_a_stranger_is_refused(tmp_path, caplog):
    run = shutil.copytree(RELEASED / "v1/run", tmp_path / "run")
    (run / "design.csv").write_text("tech,size\nboiler,80\n")
    (run / "warnings.txt").write_text("old")
    adopt(run, ["warnings.txt"])
    before = visible(run)
    with pytest.raises(WriteError, match=r"design\.csv was not written"):
        write_text(run / "design.csv", "new")
    with written_together(run):
        write_text(run / "trace.csv", "new")
        remove(run / "warnings.txt")
    assert f"kept in {run / 'replaced'}" in caplog.text
    write_text(run / "trace.csv", "newer")
    assert visible(run / "replaced") == {"trace.csv": before["trace.csv"], "warnings.txt": b"old"}
    assert not (run / "replaced-2").exists()


def test_our_name_and_heading_alone_do_not_make_a_file_ours(tmp_path):
    (tmp_path / "design.csv").write_text("node,tech,capacity\nsite,boiler,80\n")
    (tmp_path / "summary.json").write_text('{"mine": true}')
    with pytest.raises(WriteError, match=r"design\.csv was not written"):
        write_text(tmp_path / "design.csv", "new")
