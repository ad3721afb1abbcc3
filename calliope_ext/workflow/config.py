"""A study's config, checked before anything runs. docs/workflow.md explains each key."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from calliope_ext.errors import Faults
from calliope_ext.fitting.options import MAX_BREAKPOINTS, Method
from calliope_ext.mip.outcome import Strategy
from calliope_ext.model.units.unit import FormulationChoice
from calliope_ext.workflow.settings import Settings, problems, read_mapping, unknown

DEFAULTS = Path("config/config.yaml")
BASE = "base"
"""The scenario that changes nothing."""

Inputs = Literal["builtin", "published"]
Breakpoints = Annotated[int, Field(ge=2, le=MAX_BREAKPOINTS)]
Gap = Annotated[float, Field(ge=0, lt=1)]
Value = bool | int | float | str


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
    """As JSON can hold it. Snakemake reads YAML 1.1, in which 1e3 is text."""
    if isinstance(value, Mapping):
        return {str(key): _storable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_storable(item) for item in value]
    if isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]+[eE][-+]?\d+", value):
        return float(value)
    if isinstance(value, float) and math.isinf(value):
        return str(value).replace("inf", ".inf")
    return str(value) if isinstance(value, date) else value


def _swept(value: Any) -> Any:
    """In a list on the command line, numbers arrive as text."""
    for number in (int, float) if isinstance(value, str) else ():
        with suppress(ValueError):
            return _storable(number(value))
    if not isinstance(value := _storable(value), Value):
        raise ValueError(
            "List numbers or texts under a dotted key, as `techs.a.lifetime: [5, 10]`."
        )
    return value


type OneOrMore[T] = Annotated[tuple[T, ...], BeforeValidator(_listed), AfterValidator(_once_each)]
Season = Annotated[tuple[date, date] | None, BeforeValidator(_two_days), AfterValidator(_in_order)]
Override = Annotated[dict[str, Any], BeforeValidator(_storable)]
Sweep = Annotated[
    dict[str, OneOrMore[Annotated[Value, BeforeValidator(_swept)]]], Field(min_length=1)
]


class Price(Settings):
    """What energy costs: `value`, or what the tech `supply` charges; over `efficiency`."""

    value: float | None = None
    supply: str | None = None
    efficiency: PositiveFloat = 1


class Annual(Settings):
    """One design for the whole year. What is None takes the default of `design_for_year`."""

    linearisation: Method
    breakpoints: Breakpoints
    formulation: FormulationChoice
    typical_days: PositiveInt | None = None
    rounds: PositiveInt | None = None
    gap: Gap | None = None
    time_limit: PositiveFloat | None = None


class StudyConfig(Settings):
    model: Path
    inputs: Inputs | None = None
    """Only for a model whose tables the study itself writes."""
    published_dir: Path | None = None
    results_dir: Path = Path("results")
    seasons: dict[str, Season] = Field(default={"all": None}, min_length=1)
    scenarios: OneOrMore[str] = (BASE,)
    overrides: dict[str, Override] = Field(default_factory=dict)
    sweeps: dict[str, Sweep] = Field(default_factory=dict)
    regret: bool | tuple[str, ...] = False
    linearisations: OneOrMore[Method] = ("sve", "least_squares")
    breakpoints: OneOrMore[Breakpoints] = (4,)
    formulation: OneOrMore[FormulationChoice] = ("auto",)
    refine: OneOrMore[bool] = (False,)
    true_gap: dict[str, Gap] = Field(default_factory=dict)
    """By season. One number in the file stands for every season."""
    gap: Gap = 0.03
    sve_gap: Gap = 0.0001
    absolute_gap: float = Field(default=0, ge=0)
    time_limit: PositiveFloat | None = None
    strategy: Strategy = "staged"
    prices: dict[str, Price] = Field(default_factory=dict)
    annual: Annual | None = None

    @property
    def main_scenario(self) -> str:
        """The one that sweeps vary, and with which the report compares the others."""
        return BASE if BASE in self.scenarios else self.scenarios[0]

    def points(self, sweep: str) -> dict[str, dict[str, Value]]:
        """Each combination of a sweep's values, by the name that it has as a scenario."""
        keys = self.sweeps[sweep]
        return {
            f"{sweep} {' × '.join(map(str, values))}": dict(zip(keys, values, strict=True))
            for values in product(*keys.values())
        }

    @property
    def all_scenarios(self) -> list[str]:
        return [*self.scenarios, *(name for sweep in self.sweeps for name in self.points(sweep))]

    @property
    def regret_scenarios(self) -> list[str]:
        """Those that are operated with each other's designs."""
        if isinstance(self.regret, bool):
            return self.all_scenarios if self.regret else []
        named = (self.points(name) if name in self.sweeps else [name] for name in self.regret)
        return list(dict.fromkeys(name for names in named for name in names))

    @field_validator("published_dir", "model", "results_dir")
    @classmethod
    def _usable_by_snakemake(cls, path: Path | None) -> Path | None:
        if set(str(path)) & set("{}<>"):
            raise ValueError("Snakemake reads braces and angle brackets in a path as wildcards.")
        return path and path.expanduser()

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


def written_config(changes: Mapping[str, Any]) -> dict[str, Any]:
    """The config file with `changes`. Unlike Snakemake's merge, this lets a user drop a season."""
    return read_mapping(DEFAULTS) | dict(changes)


def load_config(changes: Mapping[str, Any]) -> StudyConfig:
    with Faults() as faults:
        return usable_config(changes, faults)


def usable_config(changes: Mapping[str, Any], faults: Faults) -> StudyConfig:
    """A key that is empty or at fault takes its default, so that the rest can be checked."""
    known, data = StudyConfig.model_fields, {}
    for key, value in written_config(changes).items():
        if key not in known:
            faults.add(f"In the config: The key {unknown(str(key), known)}")
        elif value is not None:
            data[key] = value
    try:
        return StudyConfig.model_validate(data)
    except ValidationError as error:
        for problem in problems(error):
            faults.add(f"In the config: {problem}")
        wrong = {problem["loc"][0] for problem in error.errors()} - {"model"}
    return StudyConfig.checked({k: v for k, v in data.items() if k not in wrong}, "the config")
