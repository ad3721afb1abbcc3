"""`compare`: runs against a baseline."""

import textwrap
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.files import output_folder, write_json, written_together
from calliope_ext.formats import FORMAT_VERSION
from calliope_ext.results.comparison import Appraisals, appraise, check_terms
from calliope_ext.results.read import read_result
from calliope_ext.results.result import Result

COMPARISON = ("compare.html", "compare.xlsx", "compare.json")
_WIDTH = 100


@dataclass(frozen=True, eq=False)
class Comparison:
    """Runs against a baseline."""

    _found: Appraisals = field(repr=False)

    @property
    def runs(self) -> pd.DataFrame:
        """By name, with the baseline first: the `runs` of `compare.json`."""
        return pd.DataFrame([one.record() for one in self._found.each]).set_index("name")

    def describe(self) -> str:
        """A few sentences on each run."""
        from calliope_ext.report.comparison import in_words  # matplotlib is slow to import

        return "\n".join(textwrap.fill(in_words(one), _WIDTH) for one in self._found.each[1:])

    def save(self, folder: str | Path) -> None:
        """Write `compare.html`, `compare.xlsx` and `compare.json`."""
        from calliope_ext.report.comparison import write_comparison

        found, baseline = self._found, self._found.each[0].run
        page, workbook, data = (Path(folder, name) for name in COMPARISON)
        with output_folder(Path(folder), COMPARISON), written_together(Path(folder)):
            write_comparison(found, page, workbook)
            head = {"format_version": FORMAT_VERSION, "baseline": baseline.name}
            head |= {"years": found.years, "rate": found.rate, "currency": baseline.currency}
            runs = [one.record() for one in found.each]
            write_json(data, head | {"warnings": list(found.warnings), "runs": runs})


def compare(
    runs: Iterable[str | Path] | Mapping[str, Result | str | Path],
    *,
    baseline: str | Path | None = None,
    years: int | None = None,
    rate: float | None = None,
) -> Comparison:
    """Set runs against a baseline: what each saves, whether that is proven, and whether it pays.

    Args:
        runs: Run folders, or results and folders by name.
        baseline: One of them, or another folder; by default, the first.
        years: For the NPV and the IRR; by default, the longest lifetime of the new plant.
        rate: The discount rate as a fraction; by default, the model's interest rate.
    """
    check_terms(years, rate)
    named: dict[str, Result | str | Path] = {}
    if isinstance(runs, Mapping):
        if baseline is not None:
            named[str(baseline)] = runs.get(str(baseline), baseline)
        named |= runs
    else:
        given = [*filter(None, [baseline]), *([runs] if isinstance(runs, str | Path) else runs)]
        folders = list({Path(folder).resolve(): None for folder in given})
        named = dict(zip(_names(folders), folders, strict=True))
    if len(named) < 2:
        raise InputError("A comparison needs a baseline and at least one other run. Give another.")
    found = appraise([_named(name, run) for name, run in named.items()], years, rate)
    for text in found.warnings:
        warnings.warn(text, PartLoadWarning, stacklevel=2)
    return Comparison(found)


def _named(name: str, run: Result | str | Path) -> Result:
    result = run if isinstance(run, Result) else read_result(run)
    if not result.has_schedule:
        raise InputError(
            f"`{name}` ended as `{result.summary.status}`, so it has no costs. Leave it out."
        )
    return result.named(name)


def _names(folders: Iterable[str | Path]) -> list[str]:
    """The folders' own names, with as many of their parents as tell them apart."""
    parts = [Path(folder).resolve().parts for folder in folders]
    names, depth = [own[-1] for own in parts], 1
    while len(set(names)) < len(names):
        shared = {name for name, count in Counter(names).items() if count > 1}
        depth += 1
        names = [
            "/".join(own[-depth:]) if name in shared else name
            for name, own in zip(names, parts, strict=True)
        ]
    return names
