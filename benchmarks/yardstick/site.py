"""A heat supply in a few numbers, from which its series follow, and a schedule of it.

Flows are in kW, times in hours, and investment is in money for each kW or kWh. To add a tech key,
give `Unit` a field that does nothing by default; then write it in `writing`, check it in `rules`
and model it in `reference`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

LIFETIME = 15
STORE_PRICE, STORE_LOSS = 30.0, 0.005
PIPE_PRICE, PIPE_EFFICIENCY = 60.0, 0.95
BILLING_DAYS = 14

CostTable = tuple[tuple[float, float], ...]
"""Sizes, each with the whole investment in one machine or store of that size."""


@dataclass(frozen=True)
class Unit:
    name: str
    fuel: str
    min_load: float
    curve: Mapping[str, tuple[float, float, float, float]]
    """The fuel and any by-product for each kW of capacity, at `loads`."""
    price: float
    carrier: str = "heat"
    limit: float | None = 2.0
    """`flow_cap_max`, in multiples of the site's peak."""
    machines: int = 1
    catalogue_size: float | None = None
    """With one, `machines` is the most that can be bought."""
    purchase: float = 0.0
    start_cost: float = 0.0
    min_up: float = 0.0
    min_down: float = 0.0
    standby: float = 0.0
    ramp: float | None = None
    cost_table: CostTable = ()
    running_cost: float = 0.0
    own_sizes: bool = False
    """Whether each of up to `machines` has a size of its own."""
    outage: tuple[int, int] | None = None
    """From and to which hour of each week the largest machine is out."""
    cycling: float | None = None
    cycling_air: float | None = None
    firm_share: float = 1.0
    mode_of: str | None = None
    """The unit whose machines it shares, at `mode_size` times their capacity."""
    mode_size: float = 1.0

    @property
    def loads(self) -> np.ndarray:
        """Evenly spaced, so that an equidistant fit is the curve itself."""
        return np.linspace(self.min_load, 1, 4).round(9)

    @property
    def points(self) -> dict[str, np.ndarray]:
        """Every flow for each kW that runs. A unit that cycles has a point at no output too."""
        points = {name: np.array(flow) for name, flow in self.curve.items()}
        points[self.carrier] = self.loads
        if self.cycling_air:  # the fit's four pieces at Cd = 0.25, even in 1 / √(COP factor)
            factor = np.linspace((1 - self.cycling_air) ** -0.5, 1, 5)[:-1] ** -2
            ratio = 1 - (1 - factor) / self.cycling_air
            below = dict.fromkeys(points, ratio) | {self.fuel: ratio / factor}
            return {name: np.r_[below[name] * flow[0], flow] for name, flow in points.items()}
        if self.cycling is None:
            return points
        idling = {self.fuel: (1 - self.cycling) * points[self.fuel][0]}
        return {name: np.r_[idling.get(name, 0.0), flow] for name, flow in points.items()}

    @property
    def firm_heat(self) -> float:
        """For each kW of capacity."""
        return self.firm_share * self.points["heat"][-1] if "heat" in self.points else 0.0

    @property
    def parts(self) -> list["Unit"]:
        """Itself, or a unit for each machine of its own size, from the largest down."""
        if not self.own_sizes:
            return [self]
        one = replace(self, machines=1, own_sizes=False)
        return [
            replace(one, name=f"{self.name} {number}", outage=self.outage if number == 1 else None)
            for number in range(1, self.machines + 1)
        ]


@dataclass(frozen=True)
class Market:
    """A supply without limit, or a sink if it does not give. `price` is paid either way."""

    name: str
    carrier: str
    gives: bool
    price: np.ndarray
    carbon: float = 0.0


@dataclass(frozen=True)
class Site:
    name: str
    seed: int
    days: int
    units: tuple[Unit, ...]
    step: float = 1.0
    node_count: int = 1
    """Nodes with all the techs each, in a row that pipes may join."""
    peak: float = 200.0
    night: float = 0.15
    """The night's demand as a share of the peak."""
    weekend: float = 1.0
    """The same for a weekend against a working day."""
    season: float = 0.0
    """The share by which demand falls from the first day to the last."""
    noise: float = 0.0
    tariff: Literal["daily", "dear", "negative"] = "daily"
    backup: bool = True
    dump: bool = False
    store: bool = False
    store_cost_table: CostTable = ()
    firm: float = 0.0
    """The heat that must remain with any one machine out, in kW."""
    reserve: float = 0.0
    """The heat that running machines must have in hand, in kW. It is for sites without a store."""
    carbon_cap: float | None = None
    """For each kWh of heat demand."""
    peak_charge: float = 0.0
    """For each day and kW of the highest import in a billing period."""
    billed_by_tariff: bool = False
    """Whether the peak charge is the key `tariff`, by calendar month, in place of own math."""
    ensure_feasibility: bool = False
    infeasible: bool = False

    @property
    def steps(self) -> int:
        return round(24 * self.days / self.step)

    @property
    def repeats(self) -> bool:
        return not (self.season or self.noise)

    @property
    def period_days(self) -> int:
        """After how many days the series repeat, but for season and noise."""
        daily = self.weekend == 1 and not any(unit.outage for unit in self.units)
        return 1 if daily else min(7, self.days)

    @property
    def parts(self) -> list[Unit]:
        """The units as a schedule has them."""
        return [part for unit in self.units for part in unit.parts]

    def available(self, unit: Unit) -> np.ndarray:
        """How many of its machines may run in each timestep."""
        first, end = unit.outage or (0, 0)
        return unit.machines - ((first <= self.hour % 168) & (self.hour % 168 < end))

    @property
    def nodes(self) -> list[str]:
        return [f"n{number}" for number in range(self.node_count)]

    @property
    def pipes(self) -> Iterator[tuple[str, str, str]]:
        """Each one's name and ends."""
        return ((f"pipe_{a}", a, b) for a, b in zip(self.nodes, self.nodes[1:], strict=False))

    @property
    def hour(self) -> np.ndarray:
        return self.step * np.arange(self.steps)

    @property
    def bill(self) -> np.ndarray:
        """The billing period of each timestep."""
        if self.billed_by_tariff:
            months = (np.datetime64("2030-01-07T00") + self.hour.astype(int)).astype("M8[M]")
            return (months - months[0]).astype(int)
        return (self.hour // (24 * BILLING_DAYS)).astype(int)

    @property
    def annuity(self) -> float:
        """The share of an investment that falls on the horizon."""
        return self.days / 365 / LIFETIME

    @property
    def has_chp(self) -> bool:
        return any(unit.carrier == "power" for unit in self.units)

    @property
    def has_cooling(self) -> bool:
        return any(unit.carrier == "cold" for unit in self.units)

    @cached_property
    def demand(self) -> dict[tuple[str, str], np.ndarray]:
        """By node and carrier."""
        series, hour = {}, self.hour
        week = np.where(hour // 24 % 7 < 5, 1.0, self.weekend)
        for number, node in enumerate(self.nodes):
            rng = np.random.default_rng([self.seed, number])
            busiest, sharpness = rng.uniform(8, 18), rng.uniform(1.2, 2.2)
            size = self.peak * (rng.uniform(0.4, 1.0) if number else 1.0)
            day = (0.5 + 0.5 * np.cos(2 * np.pi * (hour % 24 - busiest) / 24)) ** sharpness
            weather = np.interp(hour, 24 * np.arange(self.days + 1), rng.normal(size=self.days + 1))
            scatter = np.exp(self.noise * (weather + 0.4 * rng.normal(size=hour.size)))
            drift = 1 - self.season * hour / hour[-1]
            heat = size * (self.night + (1 - self.night) * day) * week * drift * scatter
            series[node, "heat"] = heat.round(6)
            if self.has_cooling:
                series[node, "cold"] = (0.7 * size * (1 - day) ** 2 * week).round(6)
            if self.has_chp:
                power = size * (0.45 - 0.2 * np.cos(2 * np.pi * (hour % 24 - 2) / 24)) * week
                series[node, "power"] = power.round(6)
        return series

    @cached_property
    def markets(self) -> list[Market]:
        mean, swing = {"daily": (0.14, 0.05), "dear": (0.24, 0.05), "negative": (0.05, 0.11)}[
            self.tariff
        ]
        power = (mean - swing * np.cos(2 * np.pi * (self.hour % 24 - 4) / 24)).round(6)
        flat, fuels = np.ones(self.steps), {unit.fuel for unit in self.units}
        offered = [
            (Market("mains", "gas", True, 0.05 * flat, 0.2), "gas" in fuels),
            (Market("grid", "power", True, power, 0.15), "power" in fuels or self.has_chp),
            (Market("export", "power", False, (0.06 - power).round(6)), self.has_chp),
            (Market("backup", "heat", True, 0.3 * flat, 0.3), self.backup),
            (Market("ice", "cold", True, 0.2 * flat), self.has_cooling),
            (Market("dump", "heat", False, 0 * flat), self.dump),
        ]
        return [market for market, there in offered if there]

    @property
    def carbon_allowed(self) -> float:
        """Over the whole horizon."""
        heat = sum(self.demand[node, "heat"].sum() for node in self.nodes) * self.step
        return np.inf if self.carbon_cap is None else round(float(self.carbon_cap * heat), 6)

    def steps_in(self, hours: float) -> int:
        return max(1, int(np.ceil(hours / self.step)))


@dataclass
class Schedule:
    """A design and its operation. Keys are (node, tech), and for flows (node, tech, carrier)."""

    size: dict[tuple[str, str], float] = field(default_factory=dict)
    """Of units, of stores, and of pipes at their first node."""
    on: dict[tuple[str, str], np.ndarray] = field(default_factory=dict)
    level: dict[tuple[str, str], np.ndarray] = field(default_factory=dict)
    given: dict[tuple[str, str, str], np.ndarray] = field(default_factory=dict)
    taken: dict[tuple[str, str, str], np.ndarray] = field(default_factory=dict)
