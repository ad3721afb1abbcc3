"""The hourly tables of the chosen input set."""

from pathlib import Path

from calliope_ext.district.inputs import builtin, published
from calliope_ext.files import write_json
from calliope_ext.formats import FORMAT_VERSION
from calliope_ext.results.study.config import InputSet


def write_profiles(inputs: InputSet, source: Path, out: Path) -> None:
    """Write the tables, and `source.json`, which says where they came from.

    `source` is the built-in year's parameter file, or the folder of the published files.
    """
    if inputs == "builtin":
        year, origin = builtin.generate_year(source), f"Generated from {source}"
    else:
        year, origin = published.read_year(source), published.CREDIT
    year.write(out)
    about = {"format_version": FORMAT_VERSION, "inputs": inputs, "origin": origin}
    write_json(out / "source.json", about)
