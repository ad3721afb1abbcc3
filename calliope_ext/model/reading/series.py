"""Series from files and from the weather, as data tables on the model's clock."""

import functools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from calliope_ext.errors import Faults, InputError, PartLoadWarning, concerning
from calliope_ext.model.reading.quantities import ParameterUnits
from calliope_ext.model.reading.series_clock import Steps
from calliope_ext.model.reading.series_keys import SolarTerm, Term, TimedParameter
from calliope_ext.tables.meter_keys import MeterKeys
from calliope_ext.tables.meters import Meter, find_tables, read_meter
from calliope_ext.tables.readings import Readings, length, moment
from calliope_ext.tables.series_units import SeriesUnit
from calliope_ext.tables.weather import Weather, hours_over
from calliope_ext.words import precise


@dataclass(frozen=True)
class _Series:
    """One file's series for one parameter, in the model's units but before its `scale`."""

    meter: Meter
    readings: Readings
    """A summed quantity is a rate per hour."""
    remarks: tuple[str, ...]


class SeriesReader:
    """Reads the series of one model, and each of their files only once.

    Args:
        data: The model's resolved definition.
        source: Its top file, from which paths lead.
        declared: The parameters of its math.
        weather: Its weather, if it names any.
    """

    def __init__(
        self,
        data: Mapping[str, Any],
        source: Path,
        declared: Mapping[str, Any],
        weather: Weather | None,
    ) -> None:
        self._data, self._folder = data, source.parent
        self._declared, self._weather = declared, weather
        self._tables = functools.cache(find_tables)
        self._series: dict[tuple[int, int], _Series] = {}
        self.descriptions: list[str] = []
        """A sentence on each series as it was read."""

    def values(
        self,
        parameters: Sequence[TimedParameter],
        own_times: pd.DatetimeIndex,
        offset: pd.Timedelta | None,
    ) -> tuple[Steps, list[np.ndarray]]:
        """Return the model's steps, and each parameter's value in them.

        Args:
            parameters: Those that the model gives as series.
            own_times: The timesteps of its data tables, if it has any.
            offset: Theirs from UTC, if they say.
        """
        with Faults() as faults:
            for at, parameter in enumerate(parameters):
                for place, term in enumerate(parameter.terms):
                    with faults.gathering(), concerning(parameter.title):
                        if isinstance(term, MeterKeys):
                            self._series[at, place] = self._read(term, self._quantity(parameter))
        self._align(parameters, offset, has_own_times=not own_times.empty)
        readings = {key: series.readings for key, series in self._series.items()}
        demands = [
            one for (at, _), one in readings.items() if parameters[at].name.startswith("sink")
        ]
        steps = Steps.of(self._data, own_times, list(readings.values()), demands)
        values = []
        with Faults() as faults:
            for at, parameter in enumerate(parameters):
                with faults.gathering(), concerning(parameter.title):
                    values.append(self._sum(at, parameter, steps))
        return steps, values

    def _quantity(self, parameter: TimedParameter) -> ParameterUnits:
        return ParameterUnits.of(parameter.name, parameter.place, self._data, self._declared)

    def _read(self, keys: MeterKeys, quantity: ParameterUnits) -> _Series:
        if not quantity.is_summed and keys.cumulative is None:  # a price may well only rise
            keys = keys.model_copy(update={"cumulative": False})
        meter = read_meter(
            self._tables(self._folder / keys.file.replace("\\", "/"), keys.sheet), keys
        )
        with concerning(meter.source):
            own = meter.readings
            readings = replace(own, values=quantity.converted(own.values, meter.unit, own.hours))
        remarks = meter.remarks
        if keys.fill is not None:
            before, readings = readings, readings.filled(keys.fill)
            if count := int(np.isnan(before.values).sum() - np.isnan(readings.values).sum()):
                remarks = (*remarks, f"{count:,} of its steps filled in")
        return _Series(meter, readings, remarks)

    def _align(
        self, parameters: Sequence[TimedParameter], offset: pd.Timedelta | None, has_own_times: bool
    ) -> None:
        """Shift the series that give their offset from UTC to the site's standard time."""
        zoned = {key: one for key, one in self._series.items() if one.meter.offset is not None}
        if not zoned:
            return
        named = [
            key for key in zoned if getattr(parameters[key[0]].terms[key[1]], "timezone", None)
        ]
        local = [key for key, one in zoned.items() if one.meter.offset]
        local.sort(key=lambda key: not parameters[key[0]].name.startswith("sink"))
        if offset is None and self._weather and not named:
            offset = self._weather.offset
        if offset is None and (named or local):
            offset = zoned[(named or local)[0]].meter.offset
        if offset is None:
            if has_own_times or len(zoned) < len(self._series):
                warnings.warn(
                    f"{next(iter(zoned.values())).meter.source} is in UTC, and the model's other "
                    "times are taken to be so too. If they are local, give this series a "
                    "`timezone`, such as `Europe/Berlin`.",
                    PartLoadWarning,
                    stacklevel=2,
                )
            return
        for key, one in zoned.items():
            if shift := offset - one.meter.offset:
                readings = replace(one.readings, edges=one.readings.edges + shift)
                remark = f"put into UTC{offset / pd.Timedelta(hours=1):+g}"
                self._series[key] = _Series(one.meter, readings, (*one.remarks, remark))

    def _sum(self, at: int, parameter: TimedParameter, steps: Steps) -> np.ndarray:
        quantity = self._quantity(parameter)
        hours = steps.hours if quantity.is_summed else 1
        parts = []
        for place, term in enumerate(parameter.terms):
            if isinstance(term, float):
                parts.append(np.full(len(steps.starts), term))
                continue
            readings, text = self._term(term, self._series.get((at, place)), quantity, steps)
            parts.append(readings.means(steps.starts, steps.ends) * term.scale * hours)
            scaled = f"; then times {precise(term.scale)}" if term.scale != 1 else ""
            self.descriptions.append(f"{parameter.title}: {text}{scaled}.")
        total = np.sum(parts, axis=0)
        total[abs(total) <= 1e-12 * np.abs(parts).sum(axis=0)] = 0  # a meter less its submeters
        if parameter.name in ("sink_use_equals", "source_use_equals", "source_use_max"):
            _refuse_negative(total, steps)
        return total

    def _term(
        self, term: Term, series: _Series | None, quantity: ParameterUnits, steps: Steps
    ) -> tuple[Readings, str]:
        """Return a term's readings, which cover the steps in use, and their description."""
        if isinstance(term, SolarTerm):
            if self._weather is None:
                raise InputError(
                    "`solar` needs the site's weather. Name an EPW file under `data_definitions`, "
                    "as in `weather: site.epw`."
                )
            readings = self._weather.solar_yield(term.solar, hours_over(*steps.period))
            figures = _figures(readings, replace(quantity, scaled_by="per_cap"), SeriesUnit())
            array = f"tilt {term.solar.tilt:g}° and azimuth {term.solar.azimuth:g}°"
            return readings, f"PV at {array} in {self._weather.path.name}, {figures}"
        assert series is not None and isinstance(term, MeterKeys)
        with concerning(series.meter.source):
            steps.check_covered(series.readings)
        column = f", column `{series.meter.heading}`" if series.meter.heading else ""
        figures = _figures(series.readings, quantity, series.meter.unit)
        name = Path(term.file.replace("\\", "/")).name
        return series.readings, "; ".join([f"{name}{column}, {figures}", *series.remarks])


def _refuse_negative(values: np.ndarray, steps: Steps) -> None:
    negative = np.flatnonzero((values < 0) & steps.is_used)
    if negative.size:
        raise InputError(
            f"it is negative in {negative.size:,} timesteps, first at "
            f"{moment(steps.starts[negative[0]])} ({precise(values[negative[0]])}), and a flow "
            "cannot be. Check each `scale`, and give exports a tech of their own."
        )


def _figures(readings: Readings, quantity: ParameterUnits, unit: SeriesUnit) -> str:
    """Describe a series by its total, its peak and its period, in the model's units."""
    values, hours = readings.values, readings.hours
    total, peak = np.nansum(values * hours), np.nanmax(values)
    when = moment(readings.edges[np.nanargmax(values)])
    if quantity.is_summed:
        rate, amount = quantity.labels
        if unit.is_known and not amount:
            rate, amount = "kW", "kWh"
        size = f"{precise(total)} {amount} in all, with a peak of {precise(peak)} {rate} at {when}"
    else:
        mean, least = total / hours[~np.isnan(values)].sum(), np.nanmin(values)
        size = f"a mean of {precise(mean)}, from {precise(least)} to {precise(peak)} at {when}"
    read_as = f", read as {unit.text}" if unit.text else ""
    period = f"from {moment(readings.edges[0])} to {moment(readings.edges[-1])}"
    return " ".join(f"{size}; {period} in steps of {length(readings.step)}{read_as}".split())
