"""A project's periods and cases, and what each of them counts."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from calliope_ext.mip.matrix.problem import Floats
from calliope_ext.model.project.service import Place, Service
from calliope_ext.model.project.terms import PricePath, Terms

_LONGEST_NAME = 60


@dataclass(frozen=True)
class Case:
    """One period under one scenario."""

    years: range
    """Those of the period. It is empty if the project has no years."""
    scenario: str | None
    probability: float
    weight: float
    """The probability times the period's share of the discounted years."""
    name: str
    """That of its folder, such as `2027-cold`."""

    @property
    def period(self) -> int | None:
        """The period's first year."""
        return self.years[0] if self.years else None

    def describe(self) -> str:
        """Name the case in a sentence, as in "2027 to 2032 under `cold`"."""
        parts = [describe_years(self.years)] if self.years else []
        if self.scenario is not None:
            parts.append(f"`{self.scenario}`")
        return " under ".join(parts)


@dataclass(frozen=True)
class Life:
    """A project's terms, with the years in which its plant stands."""

    terms: Terms
    service: Mapping[Place, Service]
    apart: frozenset[Place] = frozenset()
    """The techs whose sizes are limits that each scenario sets for itself, and no design."""

    @property
    def years(self) -> range:
        return self.terms.years

    @property
    def rate(self) -> float:
        return self.terms.rate or 0.0

    @property
    def scenarios(self) -> dict[str | None, float]:
        """Their probabilities. A project that names none has one, which is None."""
        return dict(self.terms.scenarios.items()) or {None: 1.0}

    @cached_property
    def periods(self) -> list[range]:
        """The years of each period."""
        return self.terms.periods_with(year for own in self.service.values() for year in own)

    @cached_property
    def discounts(self) -> Floats:
        """What each year counts. Its costs are paid at its end."""
        return (1 + self.rate) ** -np.arange(1.0, len(self.years) + 1)

    @property
    def present_value_factor(self) -> float:
        """The present value of paying 1 in every year."""
        return float(self.discounts.sum())

    @cached_property
    def cases(self) -> tuple[Case, ...]:
        """By period, and then by scenario."""
        cases, names = [], _folder_names(list(self.scenarios))
        for years in self.periods:
            share = self.share(years)
            for (scenario, probability), name in zip(self.scenarios.items(), names, strict=True):
                name = "-".join(filter(None, [*map(str, years[:1]), name]))
                cases.append(Case(years, scenario, probability, probability * share, name))
        return tuple(cases)

    @property
    def heaviest_first(self) -> list[Case]:
        """The cases by their weights. The first stands for all where only one can be shown."""
        return sorted(self.cases, key=lambda case: -case.weight)

    def share(self, years: range) -> float:
        """A period's share of the discounted years."""
        if not years:
            return 1.0
        return float(self.discounts[self.positions(years)].sum() / self.present_value_factor)

    def positions(self, years: range) -> slice:
        """Where some of the years stand among all."""
        return slice(years.start - self.years.start, years.stop - self.years.start)

    def factor(self, path: PricePath, years: range) -> float:
        """A path's mean over a period, in which each year counts as it is discounted."""
        at = self.positions(years)
        return float(np.average(path.factors[at], weights=self.discounts[at]))

    def factors_in(self, years: range) -> dict[tuple[str, str], float]:
        """That of each path, by its cost class and tech."""
        return {(one.cost_class, one.tech): self.factor(one, years) for one in self.terms.paths}

    def factors_within(self, path: PricePath, years: range) -> Floats:
        """A path's factor in each year of a period, as a multiple of the period's."""
        return np.array(path.factors[self.positions(years)]) / (self.factor(path, years) or 1.0)

    def stands(self, place: Place, case: Case) -> bool:
        """Whether a tech at a node is there in a case."""
        return case.period is None or self.service.get(place, Service()).covers(case.period)

    def in_service(self, place: Place) -> tuple[int, int | None]:
        """The year in which a tech is built, by default the first, and any in which it retires."""
        build_year, retire_year = self.service.get(place, Service())
        return build_year or self.years.start, retire_year

    def to_dict(self) -> dict[str, Any]:
        """The life in JSON's types, as `summary.json` has it."""
        terms = self.terms
        return {
            "years": [terms.years[0], terms.years[-1]] if terms.years else None,
            "rate": terms.rate,
            "scenarios": dict(terms.scenarios),
            "paths": [asdict(path) | {"factors": list(path.factors)} for path in terms.paths],
            "periods": list(terms.periods),
            "plant": [
                {"node": node, "tech": tech, **own._asdict()}
                for (node, tech), own in self.service.items()
            ],
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        years = range(data["years"][0], data["years"][1] + 1) if data["years"] else range(0)
        paths = (PricePath(**path | {"factors": tuple(path["factors"])}) for path in data["paths"])
        terms = Terms(years, data["rate"], data["scenarios"], tuple(paths), tuple(data["periods"]))
        service = {
            (one["node"], one["tech"]): Service(one["build_year"], one["retire_year"])
            for one in data["plant"]
        }
        return cls(terms, service)


def describe_years(years: range) -> str:
    """Write `2027 to 2032`, or one year."""
    return f"{years[0]} to {years[-1]}" if len(years) > 1 else str(years[0])


def _folder_names(scenarios: list[str | None]) -> list[str]:
    """Names that any file system takes, and that differ even where it ignores their case."""
    names = [re.sub(r"[^\w+-]+", "_", name or "")[:_LONGEST_NAME] for name in scenarios]
    if len({name.casefold() for name in names}) < len(names):
        return [f"{number}-{name}" for number, name in enumerate(names, 1)]
    return names
