"""A project's terms, as its file states them."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from calliope_ext.errors import Faults, InputError, shortened
from calliope_ext.tables.settings import read_mapping, unknown

type GivenProject = str | Path | Mapping[str, Any]
"""A project's file, or the keys that such a file would have."""

MOST_YEARS = 200
MOST_CASES = 100
KEYS = ("years", "rate", "scenarios", "paths", "periods")

_ROUNDING = 1e-6  # of the sum of the probabilities
_PERCENT = re.compile(r"([-+]?\d+(?:\.\d+)?)\s*%")


@dataclass(frozen=True)
class PricePath:
    """A factor on a tech's operating costs in one cost class, for each year."""

    cost_class: str
    tech: str
    factors: tuple[float, ...]


@dataclass(frozen=True)
class Terms:
    """The years, scenarios and paths of a project."""

    years: range = range(0)
    """Empty if the project is only of scenarios."""
    rate: float | None = None
    scenarios: Mapping[str, float] = field(default_factory=dict)
    """Their probabilities. Without any, there is the model as it stands."""
    paths: tuple[PricePath, ...] = ()
    periods: tuple[int, ...] = ()
    """Further years in which a period starts."""

    def periods_with(self, changes: Iterable[int | None]) -> list[range]:
        """The years of each period, if plant is built or retired in the years `changes`."""
        if not self.years:
            return [self.years]
        named = {*self.periods, *changes}
        starts = [self.years[0], *(year for year in self.years[1:] if year in named)]
        return [range(*ends) for ends in pairwise([*starts, self.years.stop])]


def keys_of(project: GivenProject) -> dict[str, Any]:
    """The keys of a project, from its file if it is given as one."""
    if isinstance(project, Mapping):
        return dict(project)
    return read_mapping(Path(project))


def read_terms(keys: Mapping[str, Any], faults: Faults) -> Terms:
    """The terms as far as they can be read, so that the model's faults can join their own.

    Args:
        keys: Those of the project's file.
        faults: Gains a sentence for each that is wrong.
    """
    for key in keys:
        if key not in KEYS:
            faults.add(f"the key {unknown(str(key), KEYS)}")
    given = {key: value for key, value in keys.items() if value is not None}
    if not given:
        faults.add("it is empty. Give it `years`, `scenarios` or both.")
    years, rate = range(0), None
    if "years" in given:
        with faults.gathering():
            years = _years(given["years"])
    else:
        for key in ("rate", "paths", "periods"):
            if key in given:
                faults.add(f"`{key}` needs `years`. Add them, as in `years: [2027, 2046]`.")
    if "rate" in given:
        with faults.gathering():
            rate = _fraction(given["rate"], "`rate`")
    scenarios = _scenarios(given["scenarios"], faults) if "scenarios" in given else {}
    paths = _paths(given.get("paths", {}), years, faults)
    return Terms(years, rate, scenarios, paths, _periods(given.get("periods", []), years, faults))


def as_year(value: Any, subject: str) -> int:
    """A calendar year, or a refusal that begins with `subject`."""
    year = _number(value, subject, "a year, such as 2030")
    if year != round(year) or not 0 < year < 10_000:
        raise InputError(f"{subject} is {year:g}. Give a year, such as 2030.")
    return round(year)


def _number(value: Any, subject: str, wanted: str) -> float:
    if isinstance(value, str):
        percent = _PERCENT.fullmatch(value.strip())
        if percent:
            return float(percent[1]) / 100
        if re.fullmatch(r"[-+]?\d+(\.\d+)?", value.strip()):
            return float(value)
    elif isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    shown = "empty" if value is None else f"`{shortened(str(value), 80)}`"
    raise InputError(f"{subject} is {shown}. Give {wanted}.")


def _fraction(value: Any, subject: str) -> float:
    wanted = "a yearly rate between -1 and 1, with a decimal point (5% is 0.05)"
    rate = _number(value, subject, wanted)
    if not -1 < rate < 1:
        raise InputError(f"{subject} is {rate:g}. Give {wanted}.")
    return rate


def _years(value: Any) -> range:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(
            f"`years` is `{shortened(str(value), 80)}`. Give the first and the last, as in "
            "`years: [2027, 2046]`. Years in between go under `periods`."
        )
    first, last = (as_year(year, "one of `years`") for year in value)
    if first > last:
        raise InputError(
            f"`years` are out of order: {first} comes after {last}. Give the first, then the last."
        )
    if last - first >= MOST_YEARS:
        raise InputError(f"`years` span {last - first + 1}, and the limit is {MOST_YEARS}.")
    return range(first, last + 1)


def _block(value: Any, subject: str, example: str) -> Mapping[Any, Any]:
    """A block of keys. In braces, YAML makes two keys of a number with a decimal comma."""
    if not isinstance(value, Mapping):
        raise InputError(f"{subject} is `{shortened(str(value), 80)}`. Write it as in `{example}`.")
    for key in value:
        if value[key] is None and re.fullmatch(r"\d{1,3}%?", str(key)):
            raise InputError(f"{subject} has a decimal comma. Write it as in `{example}`.")
    return value


def _scenarios(value: Any, faults: Faults) -> dict[str, float]:
    scenarios: dict[str, float] = {}
    with faults.gathering():
        block = _block(value, "`scenarios`", "scenarios: {base: 0.8, cold: 0.2}")
        if len(block) > MOST_CASES:
            raise too_many_cases(1, len(block))
        scenarios = dict.fromkeys(map(str, block), math.nan)
        for name, probability in block.items():
            with faults.gathering():
                scenarios[str(name)] = _probability(probability, f"the probability of `{name}`")
        total = sum(scenarios.values())
        if abs(total - 1) > _ROUNDING:  # which is false if one of them could not be read
            raise InputError(
                f"the probabilities of the `scenarios` add up to {total:.7g}. Make that 1."
            )
        scenarios = {name: probability / total for name, probability in scenarios.items()}
    return scenarios


def _probability(value: Any, subject: str) -> float:
    wanted = "a number from 0 to 1, with a decimal point"
    share = re.fullmatch(r"(\d+)\s*/\s*([1-9]\d*)", str(value))
    probability = int(share[1]) / int(share[2]) if share else _number(value, subject, wanted)
    if not 0 <= probability <= 1:
        raise InputError(f"{subject} is {probability:g}. Give {wanted}.")
    return probability


def too_many_cases(periods: int, scenarios: int) -> InputError:
    """The refusal of a project that has more than `MOST_CASES`."""
    return InputError(
        f"it has too many cases: {periods:,} period(s) under {scenarios:,} scenario(s) make "
        f"{periods * scenarios:,}, and the limit is {MOST_CASES}. Use fewer of either."
    )


def _paths(value: Any, years: range, faults: Faults) -> tuple[PricePath, ...]:
    example, paths = "paths: {monetary: {gas: 0.02}}", []
    with faults.gathering():
        for cost_class, techs in _block(value, "`paths`", example).items():
            with faults.gathering():
                for tech, path in _block(techs, f"`paths.{cost_class}`", example).items():
                    factors: tuple[float, ...] = ()
                    with faults.gathering():
                        factors = _factors(path, f"`paths.{cost_class}.{tech}`", years)
                    paths.append(PricePath(str(cost_class), str(tech), factors))
    return tuple(paths)


def _factors(path: Any, subject: str, years: range) -> tuple[float, ...]:
    if not isinstance(path, Mapping):
        growth = _fraction(path, subject)
        return tuple((1 + growth) ** number for number in range(len(years)))
    points = {}
    for year, value in _block(path, subject, "{2027: 1, 2046: 0.2}").items():
        factor = _number(value, f"{subject} in {year}", "a factor with a decimal point")
        if factor < 0:
            raise InputError(f"{subject} is {factor:g} in {year}. Give a factor of 0 or more.")
        points[as_year(year, f"a year of {subject}")] = factor
    given = sorted(points)
    if years and (not given or given[0] > years[0] or given[-1] < years[-1]):
        span = f"runs from {given[0]} to {given[-1]}" if given else "is empty"
        raise InputError(
            f"{subject} {span}, so it does not cover the `years` from {years[0]} to {years[-1]}. "
            "Give it a factor for the first and for the last."
        )
    if not years:
        return ()
    return tuple(np.interp(years, given, [points[year] for year in given]).tolist())


def _periods(value: Any, years: range, faults: Faults) -> tuple[int, ...]:
    periods = []
    for one in value if isinstance(value, list | tuple) else [value]:
        with faults.gathering():
            year = as_year(one, "one of `periods`")
            if years and year not in years:
                raise InputError(
                    f"`periods` has {year}, which is outside the `years` from {years[0]} to "
                    f"{years[-1]}. Remove it."
                )
            periods.append(year)
    return tuple(periods)
