"""Running a command in this process, and seeing what its folder holds."""

from click.testing import CliRunner

from calliope_ext.cli import main


def command(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


def contents(folder):
    """The bytes of each file in or under the folder, by its path from there."""
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def visible(folder):
    """The same without hidden files."""
    return {name: data for name, data in contents(folder).items() if "/." not in f"/{name}"}
