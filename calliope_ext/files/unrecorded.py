"""Recognising our files in a folder without a record, such as one that an earlier release wrote.

A file counts if it has one of our names, begins as ours does, and lies with the file that marks
its kind of output. That cannot show that it is unedited, so such a file is kept when it is
replaced.
"""

import glob
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

_Starts = Mapping[str, bytes]
"""By a glob of names, the regular expression that such a file's first bytes match."""

_JSON = rb'\{\s+"format_version": \d'
_HTML = rb'\s*<!DOCTYPE html>\s+<html lang="en">\s+<head>\s+<meta charset="utf-8">'
_ZIP, _PNG, _SVG = rb"PK", rb"\x89PNG", rb"(<\?xml|<svg)"
_MATH = rb"# The part-load math of "
_PREPARED = rb"# .* with its part-load curves fitted, by calliope-partload\."

_RUN: _Starts = {
    "summary.json": _JSON,
    "curves.json": _JSON,
    "expost.json": _JSON,
    "results.nc": rb"\x89HDF",
    "trace.csv": rb"seconds,stage,objective,",
    "design.csv": rb"node,tech,capacity[,\r\n]",
    "expost_flows.csv": rb"node,tech,carrier,timestep,role,",
    "expost_totals.csv": rb"node,tech,carrier,role,",
    "expost_shortfalls.csv": rb"node,carrier,timestep,weight,",
    "bill.csv": rb"node,tech,month,charge,",
    "report.html": _HTML,
    "results.xlsx": _ZIP,
    "checkpoint.zip": _ZIP,
    "unsaved.zip": _ZIP,
}
_ANNUAL: _Starts = {
    "summary.json": _JSON,
    "capacities.csv": rb"design,variable,node,",
    "daily_costs.csv": rb"design,day,",
    "loads.csv": rb"design,node,tech,",
    "shortfalls.csv": rb"design,curves,node,",
    "days.csv": rb"day,represented_by,",
    "rounds.csv": rb"design,check,",
}
_BENCHMARK: _Starts = {
    "benchmark.csv": rb"model,strategy,status,",
    "traces.csv": rb"model,strategy,seconds,",
    "gap_against_time.svg": _SVG,
    "gap_against_time.png": _PNG,
}
_STUDY: _Starts = {"study.json": _JSON, "summary.csv": rb".*scenario,", "report.html": _HTML}

_OUTPUTS: tuple[tuple[_Starts, _Starts], ...] = (
    ({"summary.json": _JSON, "curves.json": _JSON}, _RUN),
    ({"summary.json": _JSON, "capacities.csv": _ANNUAL["capacities.csv"]}, _ANNUAL),
    ({"compare.json": _JSON}, {"compare.json": _JSON, "compare.html": _HTML, "compare.xlsx": _ZIP}),
    ({"front.csv": rb"amount,objective,bound,run,"}, {"front.csv": rb"", "front.html": _HTML}),
    ({"benchmark.csv": _BENCHMARK["benchmark.csv"]}, _BENCHMARK),
    ({"study.json": _JSON}, _STUDY),
)
"""For each kind of output, the files of which any one marks it, and all of its files."""


def recognised(folder: Path) -> set[Path]:
    """The files directly in `folder` that look like our outputs."""
    found: set[Path] = set()
    for marks, files in _OUTPUTS:
        if any(_matching(folder, marks)):
            found.update(_matching(folder, files))
    for math in _matching(folder, {"*.math.yaml": _MATH}):
        stem = glob.escape(math.name.removesuffix(".math.yaml"))
        beside = {f"{stem}.curves.json": _JSON, f"{stem}.part_load_*.csv": rb"nodes,"}
        found.update([math], _matching(folder, {f"{stem}*": _PREPARED, **beside}))
    return found


def _matching(folder: Path, starts: _Starts) -> Iterator[Path]:
    for pattern, start in starts.items():
        for path in folder.glob(pattern):
            if path.is_symlink() or not path.is_file():
                continue
            with path.open("rb") as file:
                if re.match(start, file.read(1024)):
                    yield path
