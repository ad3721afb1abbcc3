"""The keys of a study's config, which docs/workflow.md explains."""

import math
import re
from collections.abc import Mapping
from datetime import date
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PositiveFloat,
    ValidationInfo,
    field_validator,
)

from calliope_ext.errors import Faults, InputError
from calliope_ext.fitting.options import MAX_BREAKPOINTS, Method
from calliope_ext.mip.outcome import Strategy
from calliope_ext.model.project.terms import read_terms
from calliope_ext.model.units.unit import FormulationChoice
from calliope_ext.tables.settings import CheckedKeys, read_mapping

BASE = "base"
"""The scenario that changes nothing."""

InputSet = Literal["builtin", "published"]
BreakpointCount = Annotated[int, Field(ge=2, le=MAX_BREAKPOINTS)]
Gap = Annotated[float, Field(ge=0, lt=1)]
SweptValue = bool | int | float | str

MOST_SWEEP_POINTS = 1000
_PLACEHOLDER = re.compile(r"[{}]|<[a-z][a-z0-9_]*>")


def is_plain_to_snakemake(path: Path) -> bool:
    """Whether Snakemake takes the path as it is, and sees no wildcard or path variable in it."""
    return not _PLACEHOLDER.search(str(path))


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _once_each(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if not values:
        raise ValueError("Give at least one value.")
    return tuple(dict.fromkeys(values))


def _two_days(days: Any) -> Any:
    if days is None or days == "all":
        return None
    if not isinstance(days, list | tuple) or len(days) != 2:
        raise ValueError("Give `[first day, last day]`, or `all` for the model's whole horizon.")
    return days


def _in_order(days: tuple[date, date] | None) -> tuple[date, date] | None:
    if days and days[0] > days[1]:
        raise ValueError("Give the first day and then the last.")
    return days


def _storable(value: Any) -> Any:
    """Put a value as JSON can hold it, with dates and infinities as the text that YAML has."""
    if isinstance(value, Mapping):
        return {str(key): _storable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_storable(item) for item in value]
    if isinstance(value, float) and math.isinf(value):
        return str(value).replace("inf", ".inf")
    return str(value) if isinstance(value, date) else value


def _project_keys(project: Any) -> Any:
    """Read a project's file and check its keys, as far as that needs no model."""
    if project is None:
        return None
    try:
        if not isinstance(project, Mapping):
            project = read_mapping(Path(str(project)).expanduser())
        with Faults() as faults:
            read_terms(project, faults)
    except InputError as error:
        raise ValueError(str(error)) from None
    return _storable(project)


def _swept(value: Any) -> Any:
    value = _storable(value)
    if not isinstance(value, SweptValue):
        raise ValueError(
            "List numbers or texts under a dotted key, as `techs.a.lifetime: [5, 10]`."
        )
    return value


def _few_enough(sweep: dict[str, tuple[Any, ...]]) -> dict[str, tuple[Any, ...]]:
    count = math.prod(map(len, sweep.values()))
    if count > MOST_SWEEP_POINTS:
        raise ValueError(
            f"It has {count:,} points, and the limit is {MOST_SWEEP_POINTS:,}. List fewer values."
        )
    return sweep


type OneOrMore[T] = Annotated[tuple[T, ...], BeforeValidator(_listed), AfterValidator(_once_each)]
Season = Annotated[tuple[date, date] | None, BeforeValidator(_two_days), AfterValidator(_in_order)]
Override = Annotated[dict[str, Any], BeforeValidator(_storable)]
Sweep = Annotated[
    dict[str, OneOrMore[Annotated[SweptValue, BeforeValidator(_swept)]]],
    Field(min_length=1),
    AfterValidator(_few_enough),
]


class InputPrice(CheckedKeys):
    """What +NL pays for extra input: `value` or what `supply` charges, over `efficiency`."""

    value: float | None = None
    supply: str | None = None
    efficiency: PositiveFloat = 1


class AnnualConfig(CheckedKeys):
    """How to make one design for all of the model's data."""

    linearisation: Method
    breakpoints: BreakpointCount
    formulation: FormulationChoice
    gap: Gap | None = None
    time_limit: PositiveFloat | None = None


class StudyConfig(CheckedKeys):
    """A study's settings, as in its `study.json`."""

    model: Path
    inputs: InputSet | None = None
    """The district's input set, from which the study itself writes the model's tables."""
    published_dir: Path | None = None
    results_dir: Path = Path("results")
    seasons: dict[str, Season] = Field(default={"all": None}, min_length=1)
    scenarios: OneOrMore[str] = (BASE,)
    overrides: dict[str, Override] = Field(default_factory=dict)
    sweeps: dict[str, Sweep] = Field(default_factory=dict)
    project: Annotated[dict[str, Any] | None, BeforeValidator(_project_keys)] = None
    """The keys of a project's file. The config may name that file in their place."""
    regret: bool | tuple[str, ...] = False
    linearisations: OneOrMore[Method] = ("sve", "least_squares")
    breakpoints: OneOrMore[BreakpointCount] = (4,)
    formulation: OneOrMore[FormulationChoice] = ("auto",)
    refine: OneOrMore[bool] = (False,)
    true_gap: dict[str, Gap] = Field(default_factory=dict)
    """The gap of each season. One number in the file stands for every season."""
    gap: Gap = 0.03
    sve_gap: Gap = 0.0001
    absolute_gap: float = Field(default=0, ge=0)
    time_limit: PositiveFloat | None = None
    strategy: Strategy = "staged"
    prices: dict[str, InputPrice] = Field(default_factory=dict)
    annual: AnnualConfig | None = None

    @property
    def main_scenario(self) -> str:
        """The scenario that sweeps vary, and with which the report compares the others."""
        return BASE if BASE in self.scenarios else self.scenarios[0]

    @property
    def project_scenarios(self) -> list[str]:
        """The names under the project's `scenarios`."""
        return list((self.project or {}).get("scenarios") or ())

    @property
    def has_joint_design(self) -> bool:
        """Whether a run finds one design for several scenarios."""
        return len(self.project_scenarios) > 1

    def points(self, sweep: str) -> dict[str, dict[str, SweptValue]]:
        """Return each combination of a sweep's values, by the name that it has as a scenario."""
        keys = self.sweeps[sweep]
        return {
            f"{sweep} {' × '.join(map(str, values))}": dict(zip(keys, values, strict=True))
            for values in product(*keys.values())
        }

    @property
    def all_scenarios(self) -> list[str]:
        """The named scenarios, and then the points of the sweeps."""
        return [*self.scenarios, *(name for sweep in self.sweeps for name in self.points(sweep))]

    @property
    def regret_scenarios(self) -> list[str]:
        """The scenarios that are operated with each other's designs."""
        if isinstance(self.regret, bool):
            return self.all_scenarios if self.regret else []
        named = (self.points(name) if name in self.sweeps else [name] for name in self.regret)
        return list(dict.fromkeys(name for names in named for name in names))

    @field_validator("published_dir", "model", "results_dir")
    @classmethod
    def _from_home(cls, path: Path | None) -> Path | None:
        return path and path.expanduser()

    @field_validator("published_dir", "results_dir")
    @classmethod
    def _usable_by_snakemake(cls, path: Path | None) -> Path | None:
        if path and not is_plain_to_snakemake(path):
            raise ValueError("Snakemake takes braces and `<name>` for placeholders. Rename it.")
        return path

    @field_validator("true_gap", mode="before")
    @classmethod
    def _by_season(cls, gap: Any, info: ValidationInfo) -> Any:
        if gap is True:
            raise ValueError("Give the gap, as 0.01 for 1%.")
        if gap is False or isinstance(gap, Mapping):
            return gap or {}
        return dict.fromkeys(info.data.get("seasons", ()), gap)

    @field_validator("prices", mode="before")
    @classmethod
    def _number_or_supply(cls, prices: Any) -> Any:
        if not isinstance(prices, Mapping):
            return prices
        prices = {name: p if isinstance(p, Mapping) else {"value": p} for name, p in prices.items()}
        for name, price in prices.items():
            if (price.get("value") is None) == (price.get("supply") is None):
                raise ValueError(f"`{name}` needs either a number or `{{supply: TECH}}`.")
        return prices
