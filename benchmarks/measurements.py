"""The figures of docs/measurements.md, which each benchmark writes when it is given `--docs`."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

PAGE = Path(__file__).resolve().parents[1] / "docs/measurements.md"


def record(name: str, text: str, page: Path = PAGE) -> None:
    """Put Markdown between the marks `<!-- name -->` and `<!-- /name -->`, with this machine."""
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    before, found, rest = page.read_text("utf-8").partition(opening)
    _, closed, after = rest.partition(closing)
    if not (found and closed):
        raise SystemExit(f"{page} has no place for `{name}`. Add {opening} and {closing} to it.")
    section = f"{opening}\n{text.strip()}\n\nMachine: {machine()}.\n{closing}"
    page.write_text(before + section + after, "utf-8")


def machine() -> str:
    """The processor, its cores and the solver's version."""
    processor, cpuinfo = platform.processor(), Path("/proc/cpuinfo")
    if cpuinfo.exists():
        facts = dict(re.findall(r"(.*?)\s*: (.*)", cpuinfo.read_text("utf-8")))
        processor = f"{facts['model name']} (family {facts['cpu family']})"
    return f"{processor}, {os.cpu_count()} cores, HiGHS {version('highspy')}"


def table(heading: list[str], rows: list[list[str]], text_columns: int = 1) -> str:
    """A Markdown table whose columns after the first `text_columns` hold numbers."""
    rule = ["---"] * text_columns + ["--:"] * (len(heading) - text_columns)
    signed = [
        [*cells[:text_columns], *(cell.replace("-", "−") for cell in cells[text_columns:])]
        for cells in rows
    ]
    lines = [f"| {' | '.join(cells)} |" for cells in (heading, *signed)]
    return "\n".join([lines[0], f"|{'|'.join(rule)}|", *lines[1:]])
