"""The heat pumps that the package `hplib` publishes, fitted there to Heat Pump Keymark tests."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path

import numpy as np

from calliope_ext.curves.curve import Curve
from calliope_ext.curves.curve_set import CurveSet
from calliope_ext.curves.library.entry import LibraryEntry, as_name, package_file
from calliope_ext.curves.machine import CYCLES, Machine
from calliope_ext.curves.temperatures import Axis, Response, States

_SUPPLY = Axis("supply temperature", (25.0, 55.0), 35.0)
_SOURCES = {
    "air": Axis("outdoor air temperature", (-15.0, 20.0), 7.0),
    "brine": Axis("brine temperature", (-5.0, 15.0), 0.0),
    "water": Axis("source water temperature", (5.0, 20.0), 10.0),
}
_RATED_OUTDOORS = 7.0
_LOWEST_MODULATION = 0.25
_LOWEST_TESTED_COP = 2.0  # the median of the regulated air units' tests at -7 °C and 52 °C


@dataclass(frozen=True)
class HeatPump:
    """hplib's planes over source, supply and outdoor temperature, the constant third of four.

    hplib has no effect of load on the COP. A regulated unit runs from a quarter of its load, and
    its full load draws the reference power. An on/off unit draws what the plane `power` says.

    In mild weather the reference power would give twice the heat on a regulated unit's nameplate.
    So a real one gives no more than in its reference test, which is `most` for each unit of power.
    """

    medium: str
    cop: Sequence[float]
    power: Sequence[float] | None = None
    most: float = np.inf
    error: float = 12.0
    """The COP's mean error against the tests, in percent: by default, of regulated air units."""

    @property
    def rated(self) -> tuple[float, float]:
        """The COP, and the heat for each unit of reference power."""
        cop, heat = self._planes(np.array([[_SOURCES[self.medium].default, _SUPPLY.default]]))
        return float(cop[0]), float(heat[0])

    def machine(self, source: str, about: str) -> Machine:
        load = np.array([0.0 if self.power else _LOWEST_MODULATION, 1.0])
        rated_cop, rated_heat = self.rated

        def at(temperatures: np.ndarray) -> States:
            cop, heat = self._planes(temperatures)
            return heat / rated_heat, {"electricity": load / cop[:, None]}

        axis = _SOURCES[self.medium]
        rated = f"without `conditions`: as rated, at {axis.default:g} °C and 35 °C of supply"
        fit = (
            "the COP follows the temperatures, and not the load; "
            f"hplib's fit misses the tests by about {self.error:.0f}% in the mean"
        )
        curves = CurveSet(
            (Curve(load, {"electricity": load / rated_cop}, source),),
            on_off=self.power is not None,
            basis="heat_output",
            readings=(about, fit, *self._limits(), rated),
        )
        return Machine(curves, Response((axis, _SUPPLY), at, caution=self._caution))

    def _limits(self) -> list[str]:
        if self.power:
            return [f"it runs at full load alone; {CYCLES}"]
        capacity = "the available capacity falls with the COP, as the power at full load is fixed"
        if self.most < np.inf:
            capacity = "the capacity is that of its reference test, or less where the COP is lower"
        return [capacity, f"minimum load: {_LOWEST_MODULATION:g}; {CYCLES}"]

    def _caution(self, temperatures: np.ndarray) -> str | None:
        cop = self._planes(temperatures)[0]
        if not (low := int((cop < _LOWEST_TESTED_COP).sum())):
            return None
        often = ""
        if cop.size > 1:
            often = f", and is under {_LOWEST_TESTED_COP:g} in {low} of {cop.size} rows"
        cold, warm = temperatures[cop.argmin()]
        return (
            f"the COP falls to {cop.min():.3g}, at {cold:.3g} °C and {warm:.3g} °C of supply"
            f"{often}. That is hplib's own result, but its fit is least to be "
            "trusted there: at -7 °C and 52 °C it gives a regulated air unit a third less COP and "
            "heat than its test did. If these hours size the plant, use a datasheet"
        )

    def _planes(self, temperatures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cold, warm = temperatures.T
        outdoors = cold if self.medium == "air" else np.full_like(cold, _RATED_OUTDOORS)
        terms = np.array([cold, warm, np.ones_like(cold), outdoors])
        cop = np.dot(self.cop, terms).clip(1)  # below that, the heating rod takes over
        return cop, cop * np.dot(self.power, terms).clip(0.05) if self.power else cop.clip(
            0, self.most
        )


def data_file() -> Path | None:
    return package_file("hplib", "hplib_database.csv")


def entries() -> Iterator[LibraryEntry]:
    """Yield hplib's heat pumps, or none if that package is not installed."""
    path, names = data_file(), set()
    for row in csv.DictReader(path.read_text("utf-8").splitlines() if path else []):
        cop, power = (
            [float(value or "nan") for key, value in row.items() if key[2:].startswith(f"_{of} ")]
            for of in ("COP", "P_el_h")
        )
        if not np.isfinite([*cop, *power]).all():
            continue
        medium = next(name for name in _SOURCES if name in row["Type"].casefold().split("/")[0])
        on_off = row["Subtype"] == "On-Off"
        drawn, heat = (float(row[f"P_{of}_h_ref [W]"] or 0) for of in ("el", "th"))
        most, error = heat / drawn if drawn else np.inf, float(row["MAPE_COP"] or HeatPump.error)
        pump = HeatPump(medium, cop, power if on_off else None, most, error)
        kind = f"{'on/off' if on_off else 'regulated'} {medium}-to-water heat pump"
        is_generic = row["Manufacturer"] == "Generic"
        model = f"{medium} {row['Subtype']}" if is_generic else row["Model"]
        first = as_name("hplib", row["Manufacturer"], model)
        numbered = chain([first], (f"{first}-{number}" for number in count(2)))
        name = next(name for name in numbered if name not in names)
        names.add(name)
        rating = drawn * pump.rated[1] / 1000 or None
        yield LibraryEntry(
            name, kind, rating, pump.rated[0], "hplib (Heat Pump Keymark)", pump.machine
        )
