"""A tariff laid over a model's months: the lines of its bills, and what ties them together."""

import calendar
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal

import numpy as np
import xarray as xr

from calliope_ext.errors import InputError
from calliope_ext.mip.matrix.problem import Bools, Floats
from calliope_ext.model.tariffs.months import BillingMonth, Counts
from calliope_ext.model.tariffs.terms import DAY, Amounts, Rate, Tariff, Tiers

Charge = Literal["standing", "energy", "demand", "export"]
_NEVER = Counts(np.empty(0, dtype=int), np.empty(0))
_FREE = Tiers((0.0,))


@dataclass(frozen=True, eq=False)
class Line:
    """One quantity of one month, with its prices. Those of export are negative."""

    month: BillingMonth
    charge: Charge
    name: str
    kind: Literal["energy", "net", "peak", "top_up"]
    tiers: Tiers
    counts: Counts = _NEVER
    week: Bools | None = None
    """The hours of an energy row. Tiers that rows share have none."""
    peak: "Line | None" = None
    """The billed peak of which the limits of the tiers are multiples, if they are."""

    @property
    def of_import(self) -> float:
        return float(self.charge == "energy")

    @property
    def of_export(self) -> float:
        return -1.0 if self.kind == "net" else float(self.charge == "export")


@dataclass
class Ledger:
    """All lines of one meter's bills. The standing charge needs none."""

    tariff: Tariff
    months: list[BillingMonth]
    lines: list[Line] = field(default_factory=list)
    ratchets: list[tuple[Line, float, Line]] = field(default_factory=list)
    """A billed peak, and the share that it must reach of a measured one."""
    credits: list[tuple[Line, Line]] = field(default_factory=list)
    """A line whose surplus is carried on, and the line of the next month that gets it."""
    minimums: list[tuple[float, list[Line]]] = field(default_factory=list)
    """The least that some lines cost together. The last of them makes up what is missing."""
    is_prorated: bool = False
    """Whether rows share tiers at which their prices change by different amounts."""

    @classmethod
    def of(cls, tariff: Tariff, inputs: xr.Dataset, demand: Floats) -> "Ledger":
        """Lay a tariff over a model's timesteps.

        Args:
            tariff: The terms.
            inputs: The model's inputs, of which only the clock is read.
            demand: The site's demand in each timestep, by which rows are weighted in shared tiers.
        """
        rates = (*tariff.energy, *tariff.demand, *tariff.export)
        ledger = cls(tariff, BillingMonth.all_of(inputs, rates))
        peaks = ledger._add_demand()
        for month in ledger.months:
            ledger._add_energy(month, peaks.get(str(month)), demand)
            for rate, pieces in _first_matches(month, tariff.export):
                tiers = _energy_tiers(rate, month).scaled(prices=-1)
                ledger._add(Line(month, "export", rate.name, "energy", tiers, month.counts(pieces)))
        ledger._add_credits()
        ledger._add_minimums()
        return ledger

    def standing(self, month: BillingMonth) -> float:
        """A month's standing charge."""
        yearly = self.tariff.standing.year / 12
        return _for_month(self.tariff.standing, month) + month.share * yearly

    def is_by_step(self, line: Line) -> bool:
        """Whether a line is only a price on each of its timesteps."""
        in_minimum = any(line in lines for _, lines in self.minimums)
        return line.kind == "energy" and not line.tiers.limits and not in_minimum

    def _add(self, line: Line) -> Line:
        self.lines.append(line)
        return line

    def _add_demand(self) -> dict[str, Line]:
        """Returns by month the billed peak of the first row that holds at all hours."""
        measured: dict[tuple[str, bytes], Line] = {}
        all_hours: dict[str, Line] = {}
        for rate in self.tariff.demand:
            for month in (one for one in self.months if one.period.month in rate.months):
                days = month.period.days_in_month if rate.per_day else 1
                tiers = rate.tiers.scaled(prices=month.share * days)
                counts = month.counts(month.within(rate))
                if not (counts.steps.size or rate.ratchet):
                    continue
                line = self._add(Line(month, "demand", rate.name, "peak", tiers, counts))
                if rate.week.all():
                    all_hours.setdefault(str(month), line)
                for earlier in _looked_back_on(month, rate, self.months):
                    key = str(earlier), rate.week.tobytes()
                    if key not in measured:
                        counts = earlier.counts(rate.week[earlier.minutes])
                        measured[key] = self._add(
                            Line(earlier, "demand", "", "peak", _FREE, counts)
                        )
                    assert rate.ratchet
                    self.ratchets.append((line, rate.ratchet.share, measured[key]))
        return all_hours

    def _add_energy(self, month: BillingMonth, peak: Line | None, demand: Floats) -> None:
        matches = list(_first_matches(month, self.tariff.energy))
        _check_covered(month, self.tariff.energy, [pieces for _, pieces in matches])
        if peak is None and any(rate.per_peak for rate, _ in matches):
            peak = self._add(Line(month, "demand", "", "peak", _FREE, month.counts(month.whole)))
        lines = []
        for rate, pieces in matches:
            line = Line(
                month,
                "energy",
                rate.name,
                "net" if self.tariff.metering == "net_metering" else "energy",
                _energy_tiers(rate, month),
                month.counts(pieces),
                rate.week,
                peak if rate.per_peak else None,
            )
            lines.append(line)
        rates = [rate for rate in self.tariff.energy if month.period.month in rate.months]
        limits = {(rate.tiers.limits, rate.per_day, rate.per_peak) for rate in rates}
        if (
            self.tariff.shared_tiers
            and len(lines) > 1
            and len(limits) == 1
            and rates[0].tiers.limits
        ):
            lines = self._with_shared_tiers(lines, demand)
        self.lines += lines

    def _with_shared_tiers(self, lines: Sequence[Line], demand: Floats) -> list[Line]:
        """Each row at one price, and a line for what the tiers add to the month's whole energy."""
        prices = np.array([line.tiers.prices for line in lines])
        weights = np.array([line.counts.total(demand) for line in lines])
        if not weights.any():
            weights = np.array([line.counts.times.sum() for line in lines])
        mean = np.average(prices, axis=0, weights=weights)
        cheapest = int(mean.argmin())
        added = mean - mean[cheapest]
        self.is_prorated |= not np.allclose(prices - prices[:, [cheapest]], added, 1e-6, 0)
        first = lines[0]
        tiers = Tiers(tuple(added.tolist()), first.tiers.limits)
        counts = first.month.counts(first.month.whole)
        return [
            *(replace(one, tiers=Tiers((one.tiers.prices[cheapest],)), peak=None) for one in lines),
            replace(first, name="tiers", tiers=tiers, counts=counts, week=None),
        ]

    def _add_credits(self) -> None:
        """A surplus goes to its row in the next month, or else to the row with most of its hours.

        It lapses at the end of December.
        """
        net = [line for line in self.lines if line.kind == "net"]
        for month, following in pairwise(self.months):
            if following.period.year != month.period.year:
                continue
            for line in (one for one in net if one.month is month):
                heirs = [
                    one
                    for one in net
                    if one.month is following and (one.week is None) == (line.week is None)
                ]
                if heirs:
                    self.credits.append((line, max(heirs, key=lambda one: _likeness(line, one))))

    def _add_minimums(self) -> None:
        minimum = self.tariff.minimum
        for month in self.months:
            if minimum.month or minimum.day:
                self._add_minimum("monthly minimum", _for_month(minimum, month), [month])
        years: dict[int, list[BillingMonth]] = {}
        for month in self.months if minimum.year else ():
            years.setdefault((month.period - self.months[0].period).n // 12, []).append(month)
        for months in years.values():
            least = minimum.year * sum(month.share for month in months) / 12
            self._add_minimum("yearly minimum", least, months)

    def _add_minimum(self, name: str, least: float, months: Sequence[BillingMonth]) -> None:
        lines = [line for line in self.lines if any(line.month is month for month in months)]
        if self.tariff.metering == "sell_all":  # which has a meter and an account of its own
            lines = [line for line in lines if line.charge != "export"]
        least -= sum(map(self.standing, months))
        if least > 0 or any(min(line.tiers.prices) < 0 for line in lines):
            top_up = self._add(Line(months[-1], "standing", name, "top_up", Tiers((1.0,))))
            self.minimums.append((least, [*lines, top_up]))


def _for_month(amounts: Amounts, month: BillingMonth) -> float:
    return month.share * (amounts.month + amounts.day * month.period.days_in_month)


def _energy_tiers(rate: Rate, month: BillingMonth) -> Tiers:
    days = month.period.days_in_month if rate.per_day else 1
    return rate.tiers.scaled(limits=month.share * days)


def _first_matches(month: BillingMonth, rates: Sequence[Rate]) -> Iterator[tuple[Rate, Bools]]:
    """Each row with the pieces of the month in which it is the first that holds."""
    left = month.whole
    for rate in rates:
        pieces = left & month.within(rate)
        left = left & ~pieces
        if pieces.any():
            yield rate, pieces


def _check_covered(month: BillingMonth, rates: Sequence[Rate], matched: Sequence[Bools]) -> None:
    missed = month.minutes[~np.any([~month.whole, *matched], axis=0)]
    if rates and missed.size:
        day, minute = divmod(int(missed[0]), DAY)
        raise InputError(
            f"no row under `energy` holds on {calendar.day_name[day]}s at {minute // 60:02}:"
            f"{minute % 60:02} in {month}. End with a row that has no `months`, `days` or `hours`."
        )


def _looked_back_on(
    month: BillingMonth, rate: Rate, months: Sequence[BillingMonth]
) -> list[BillingMonth]:
    """For a month before the horizon, the same month of a later year stands in."""
    if rate.ratchet is None:
        return []
    counting = [one for one in months if one.period.month in rate.ratchet.months]
    if rate.ratchet.look_back == math.inf:
        return [one for one in counting if one is not month]
    first, found = months[0].period, []
    for other in counting:
        back = (month.period - other.period).n
        stands_in = (other.period - first).n < 12 and 0 < back + 12 <= rate.ratchet.look_back
        if other is not month and (0 < back <= rate.ratchet.look_back or stands_in):
            found.append(other)
    return found


def _likeness(line: Line, other: Line) -> tuple[bool, int]:
    if line.week is None or other.week is None:
        return True, 0
    return line.name == other.name, int((line.week & other.week).sum())
