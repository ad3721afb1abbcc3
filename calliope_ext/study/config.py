"""The study's config, checked before anything runs. `config/config.yaml` explains each key."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    field_validator,
)

from calliope_ext.fitting.options import MAX_BREAKPOINTS, Method
from calliope_ext.solving.outcome import Strategy
from calliope_ext.study.inputs.year import HOURS
from calliope_ext.study.settings import Settings, read_mapping
from calliope_ext.units.unit import FormulationChoice

DEFAULTS = Path("config/config.yaml")

Inputs = Literal["builtin", "published"]
Breakpoints = Annotated[int, Field(ge=2, le=MAX_BREAKPOINTS)]
Gap = Annotated[float, Field(ge=0, lt=1)]


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _once_each(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if not values:
        raise ValueError("Give at least one value.")
    return tuple(dict.fromkeys(values))


def _within_the_year(days: tuple[date, date]) -> tuple[date, date]:
    first, last = HOURS[0].date(), HOURS[-1].date()
    if not first <= days[0] <= days[1] <= last:
        raise ValueError(f"Give the first day and then the last, both from {first} to {last}.")
    return days


type OneOrMore[T] = Annotated[tuple[T, ...], BeforeValidator(_listed), AfterValidator(_once_each)]
Season = Annotated[tuple[date, date], AfterValidator(_within_the_year)]


class Price(Settings):
    """What a kWh costs: `value`, or what the tech `supply` charges; over `efficiency`."""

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
    inputs: Inputs
    published_dir: Path | None
    model: Path
    scenarios: OneOrMore[str]
    results_dir: Path
    seasons: dict[str, Season] = Field(min_length=1)
    linearisations: OneOrMore[Method]
    breakpoints: OneOrMore[Breakpoints]
    formulation: OneOrMore[FormulationChoice]
    refine: OneOrMore[bool]
    gap: Gap
    sve_gap: Gap
    absolute_gap: float = Field(ge=0)
    time_limit: PositiveFloat
    strategy: Strategy
    prices: dict[str, Price]
    annual: Annual | None

    @field_validator("published_dir", "model", "results_dir")
    @classmethod
    def _usable_by_snakemake(cls, path: Path | None) -> Path | None:
        if set(str(path)) & set("{}<>"):
            raise ValueError("Snakemake reads braces and angle brackets in a path as wildcards.")
        return path and path.expanduser()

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


def load_config(changes: Mapping[str, Any]) -> StudyConfig:
    """The defaults with `changes`. Unlike Snakemake's merge, this lets a user drop a season."""
    return StudyConfig.checked(read_mapping(DEFAULTS) | dict(changes), "the config")
