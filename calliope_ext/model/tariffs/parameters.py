"""One meter's ledger as the parameters of math/tariff*.yaml."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext.mip.matrix.problem import Floats
from calliope_ext.model.tariffs.ledger import Ledger, Line
from calliope_ext.model.tariffs.site import Site

LINES, LIMITS, PEAKS = "tariff_lines", "tariff_limits", "tariff_peaks"
RATCHETS, CREDITS, MINIMUMS = "tariff_ratchets", "tariff_credits", "tariff_minimums"
_TIE = 1e-9
"""Prices that are this near, as a share of them, are equal."""
_SURCHARGE = 2
"""What no meter allows costs this many times the most that it could gain."""


def labels(dim: str, count: int) -> list[str]:
    """The members of one of our dimensions, such as `line_00001`. Sorting keeps their order."""
    name = dim.removeprefix("tariff_").removesuffix("s")
    return [f"{name}_{number:05}" for number in range(1, count + 1)]


def line_parameters(ledger: Ledger, lines: Sequence[Line]) -> xr.Dataset:
    """What prices these lines, which include all that they are tied to. NaN is no value.

    A price that falls at a limit is written as the lower price, and a surcharge below the limit.
    """
    position = {line: at for at, line in enumerate(lines)}
    peaks = list(dict.fromkeys(line.peak for line in lines if line.peak))
    sizes = {
        LINES: len(lines),
        LIMITS: max((len(line.tiers.limits) for line in lines), default=0),
        PEAKS: len(peaks),
        RATCHETS: len(ledger.ratchets),
        CREDITS: len(ledger.credits),
        MINIMUMS: len(ledger.minimums),
    }
    data = xr.Dataset(coords={dim: labels(dim, size) for dim, size in sizes.items()})

    def new(name: str, *dims: str) -> Floats:
        data[name] = dims, np.full([sizes[dim] for dim in dims], np.nan)
        return data[name].values

    data["tariff_kind"] = LINES, np.array([line.kind for line in lines], dtype=object)
    data["tariff_of_import"] = LINES, [line.of_import for line in lines]
    data["tariff_of_export"] = LINES, [line.of_export for line in lines]
    price, per_peak = new("tariff_price", LINES), new("tariff_up_to_per_peak", LINES, LIMITS, PEAKS)
    up_to, rise, fall = (new(f"tariff_{name}", LINES, LIMITS) for name in ("up_to", "rise", "fall"))
    for at, line in enumerate(lines):
        lowest = line.tiers.prices[0] + sum(step for step in line.tiers.steps if step < 0)
        is_rounding = abs(lowest) < _TIE * max(map(abs, line.tiers.prices))
        price[at] = 0.0 if is_rounding else lowest
        for tier, (limit, step) in enumerate(zip(line.tiers.limits, line.tiers.steps, strict=True)):
            if step:
                (rise if step > 0 else fall)[at, tier] = abs(step)
            if line.peak:
                per_peak[at, tier, peaks.index(line.peak)] = limit
            else:
                up_to[at, tier] = limit
    peak_of = new("tariff_peak_of", PEAKS, LINES)
    for at, peak in enumerate(peaks):
        peak_of[at, position[peak]] = 1
    ratchets = new("tariff_ratchet_factor", RATCHETS, LINES)
    for at, (billed, share, measured) in enumerate(ledger.ratchets):
        ratchets[at, [position[billed], position[measured]]] = 1, -share
    credits = new("tariff_credit_factor", CREDITS, LINES)
    for at, (leaves, reaches) in enumerate(ledger.credits):
        credits[at, [position[leaves], position[reaches]]] = 1, -1
    least, counted = (
        new("tariff_minimum_charge", MINIMUMS),
        new("tariff_in_minimum", MINIMUMS, LINES),
    )
    for at, (charge, members) in enumerate(ledger.minimums):
        least[at], counted[at, [position[line] for line in members]] = charge, 1
    return data


@dataclass
class MeterParameters:
    """Works out all parameters of one meter, with the limits that its binaries need."""

    ledger: Ledger
    site: Site
    cost_class: str
    assumed: set[str] = field(default_factory=set)
    """The keys for want of which a limit on the meter has been assumed."""

    def __post_init__(self) -> None:
        self.lines = [line for line in self.ledger.lines if not self.ledger.is_by_step(line)]
        self._weights = self.site.meter.inputs.timestep_weights.values.astype(float)

    def by_step(self) -> pd.DataFrame:
        """By the position of each timestep. The math multiplies these by the timestep's weight."""
        ledger, size = self.ledger, self._weights.size
        bought, sold, standing = np.zeros((3, size))
        for line in filter(ledger.is_by_step, ledger.lines):
            prices = sold if line.charge == "export" else bought
            prices[line.counts.steps] += line.counts.times * line.tiers.prices[0]
        for month in ledger.months:
            hours = month.times * self.site.hours[month.steps]
            standing += np.bincount(month.steps, ledger.standing(month) * hours / hours.sum(), size)
        names = ("tariff_import_price", "tariff_export_price", "tariff_standing")
        columns = np.column_stack([bought, sold, standing])
        table = pd.DataFrame(
            columns / np.where(self._weights > 0, self._weights, 1)[:, None], columns=names
        )
        gain = self._gain_both_ways()
        if gain.any():
            exports = self._limited(np.where(gain > 0, self.site.export_most, np.nan), "export_max")
            imports = np.where(exports > 0, self.site.import_most, np.nan)
            table["tariff_export_most"] = exports
            table["tariff_import_most"] = self._limited(imports, "flow_cap_max")
            table["tariff_site_demand"] = np.where(exports > 0, self.site.demand, np.nan)
            table["tariff_both_ways_price"] = np.where(exports > 0, _SURCHARGE * gain, np.nan)
        return table

    def counts(self) -> pd.Series:
        """`tariff_counts`, by line and by the position of a timestep."""
        counts = {
            label: pd.Series(line.counts.times, line.counts.steps)
            for label, line in zip(labels(LINES, len(self.lines)), self.lines, strict=True)
        }
        return pd.concat(counts, names=[LINES, "timesteps"])

    def by_line(self) -> xr.Dataset:
        data = line_parameters(self.ledger, self.lines)
        beyond, limit_most = np.full((2, *data.tariff_fall.shape), np.nan)
        for at, tier in zip(*np.nonzero(data.tariff_fall.notnull().values), strict=True):
            line = self.lines[at]
            limit = line.tiers.limits[tier]
            if line.peak:
                beyond[at, tier], limit_most[at, tier] = (
                    self._most(line),
                    limit * self._most(line.peak),
                )
            else:
                beyond[at, tier] = max(self._most(line) - limit, 0.0)
        data["tariff_beyond_most"] = (LINES, LIMITS), beyond
        data["tariff_limit_most"] = (LINES, LIMITS), limit_most

        credit_most, billed_most, surcharge = np.full((3, len(self.ledger.credits)), np.nan)
        for at, (line, _) in enumerate(self.ledger.credits):
            gain = self._gain_by_waiting(line)
            if gain:
                exports = self._limited(self.site.generation_most, "export_max")
                year = [m for m in self.ledger.months if m.period.year == line.month.period.year]
                so_far = [m.counts(m.whole) for m in year if m.period <= line.month.period]
                credit_most[at] = sum(counts.total(exports) for counts in so_far)
                billed_most[at], surcharge[at] = self._most(line), _SURCHARGE * gain
        data["tariff_credit_most"] = CREDITS, credit_most
        data["tariff_billed_most"] = CREDITS, billed_most
        data["tariff_waiting_price"] = CREDITS, surcharge
        return data

    def _gain_both_ways(self) -> Floats:
        """By timestep, with its weight: the most that is gained by buying a unit and selling it."""
        tariff, meter = self.ledger.tariff, self.site.meter
        if not tariff.takes_export or tariff.metering == "sell_all":
            return np.zeros(self._weights.size)
        own = ("cost_flow_out", "cost_source_use", "cost_export")
        prices = self._weights * [self.site.series(meter, key, 0.0, self.cost_class) for key in own]
        cost, size = prices.sum(axis=0), abs(prices).sum(axis=0)
        for line in self.ledger.lines:
            if line.kind == "energy":
                least = line.counts.times * min(line.tiers.prices)
                cost[line.counts.steps] += least
                size[line.counts.steps] += abs(least)
        return np.where(cost < -_TIE * size, -cost, 0.0)

    def _gain_by_waiting(self, line: Line) -> float:
        """The most that is gained by being billed for a unit of energy to keep it as credit."""
        heirs, later, worth = dict(self.ledger.credits), line, 0.0
        while later in heirs:
            later = heirs[later]
            worth = max(worth, *later.tiers.prices)
        cost = 0.0 if self.ledger.minimums else min(line.tiers.prices)
        return max(worth - cost, 0.0)

    def _most(self, line: Line) -> float:
        """The most that a line's quantity can be."""
        if line.charge == "export":
            return line.counts.total(self._limited(self.site.generation_most, "export_max"))
        imports = self._limited(self.site.import_most, "flow_cap_max")
        if line.kind == "peak":  # a ratchet may bring it up to that of any month
            return float((imports / self.site.hours).max())
        return line.counts.total(imports)

    def _limited(self, energy: Floats, key: str) -> Floats:
        if not np.isinf(energy).any():
            return energy
        self.assumed.add(key)
        return np.where(np.isinf(energy), self.site.assumed_power * self.site.hours, energy)
