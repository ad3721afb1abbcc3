"""Time series that scale a unit's capacity and flows."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from calliope_ext.errors import InputError
from calliope_ext.tables.names import INPUT, listed, plain, suggestion
from calliope_ext.tables.vocabulary import EFFICIENCY_COLUMNS

if TYPE_CHECKING:  # pandas takes longer to import than a fit takes to run
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Multipliers:
    """Factors on available capacity and on each flow, all on one ascending datetime index.

    As in EnergyPlus: available = capacity × `capacity`, load = main flow / available, and
    another flow = `flows[carrier]` × available × curve(load).

    A single row without a time (NaT) holds throughout.
    """

    capacity: "pd.Series | None"
    flows: Mapping[str, "pd.Series"]
    source: str = "multipliers"

    @property
    def _times(self) -> "pd.Index":
        return (next(iter(self.flows.values())) if self.capacity is None else self.capacity).index

    @property
    def is_fixed(self) -> bool:
        """Whether the factors hold throughout."""
        return bool(self._times.hasnans)

    def renamed(self, carriers: Mapping[str, str], unused: Collection[str], inverted: bool) -> Self:
        """Return these multipliers, with each that is named like a column under its carrier.

        `inverted` says that the column `input` has become an output, by its efficiency.
        """
        flows = {}
        for name, series in self.flows.items():
            if name not in unused:
                carrier = carriers.get(name, name)
                carrier = name if carrier in self.flows else carrier
                flows[carrier] = 1 / series if inverted and name == INPUT else series
        return replace(self, flows=flows)

    def for_tech(self, tech: str, carriers: Sequence[str], outputs: Sequence[str]) -> Self:
        """The multipliers by carrier, for a tech whose curve has the columns `carriers`."""
        by_plain = {plain(carrier): carrier for carrier in carriers}
        flows = {}
        for column, series in self.flows.items():
            carrier = by_plain.get(plain(column))
            if carrier is None and plain(column) in EFFICIENCY_COLUMNS and len(carriers) == 1:
                carrier = carriers[0]
                series = series if carrier in outputs else 1 / series
            if carrier is None or carrier in flows:
                raise InputError(
                    f"{self.source}: column `{column}` multiplies nothing of its own in tech "
                    f"`{tech}`. Keep to one column each for {listed(['capacity', *carriers])}."
                    + suggestion(column, ["capacity", *carriers])
                )
            flows[carrier] = series
        return replace(self, flows=flows)

    def to_dict(self) -> dict[str, Any]:
        """All the series, ready for JSON."""
        return {
            "time": [time.isoformat() for time in self._times],
            "capacity": None if self.capacity is None else self.capacity.tolist(),
            "flows": {name: series.tolist() for name, series in self.flows.items()},
            "source": self.source,
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`."""
        import pandas as pd

        time = pd.DatetimeIndex(data["time"], name="timesteps")
        return cls(
            None if data["capacity"] is None else pd.Series(data["capacity"], time),
            {name: pd.Series(values, time) for name, values in data["flows"].items()},
            data["source"],
        )


def derated(multipliers: Multipliers | None, factor: float, source: str) -> Multipliers | None:
    """The multipliers with one more factor on capacity, which holds throughout."""
    if abs(factor - 1) < 1e-9:
        return multipliers
    import pandas as pd

    if multipliers is None:
        return Multipliers(
            pd.Series(factor, pd.DatetimeIndex([None], name="timesteps")), {}, source
        )
    own = (
        pd.Series(1.0, multipliers._times) if multipliers.capacity is None else multipliers.capacity
    )
    return replace(multipliers, capacity=own * factor)


def step_means(
    times: np.ndarray, rows: np.ndarray, starts: np.ndarray, hours: np.ndarray
) -> np.ndarray:
    """The mean row over each step, where a row holds until the next."""
    edges, begin = ((each - times[0]) / np.timedelta64(1, "h") for each in (times, starts))
    area = np.vstack([np.zeros_like(rows[:1]), np.cumsum(rows[:-1] * np.diff(edges)[:, None], 0)])

    def until(end: np.ndarray) -> np.ndarray:
        last = (np.searchsorted(edges, end, "right") - 1).clip(0)
        return area[last] + rows[last] * (end - edges[last])[:, None]

    return (until(begin + hours) - until(begin)) / hours[:, None]
