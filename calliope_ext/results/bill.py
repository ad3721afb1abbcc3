"""The bills of a result's tariffs, month by month, worked out from its flows."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext import words
from calliope_ext.backend.tariff_state import settle_lines
from calliope_ext.mip.matrix.problem import Floats
from calliope_ext.model.tariffs.in_place import TERMS
from calliope_ext.model.tariffs.inputs import ASSUMED, cost_class_of
from calliope_ext.model.tariffs.ledger import Ledger, Line
from calliope_ext.model.tariffs.parameters import line_parameters
from calliope_ext.model.tariffs.parsing import parse_tariff
from calliope_ext.model.tariffs.site import Site
from calliope_ext.model.units.keys import TechAtNode, active_places

CHARGES = ("standing", "energy", "demand", "export")
COLUMNS = ("node", "tech", "month", "charge", "quantity", "cost")
_ITEM_COLUMNS = ("node", "tech", "month", "charge", "item", "quantity", "cost")
_OWN_PRICES = {
    "cost_flow_out": "flow_out",
    "cost_source_use": "source_use",
    "cost_export": "flow_export",
}


@dataclass(frozen=True)
class MeterReading:
    """What passed one tech with a tariff, and what it is billed for."""

    site: Site
    ledger: Ledger
    outputs: xr.Dataset

    @cached_property
    def imports(self) -> Floats:
        return self._flow("flow_out")

    @cached_property
    def exports(self) -> Floats:
        return self._flow("flow_export")

    @cached_property
    def months(self) -> pd.DataFrame:
        """By `month`: its modelled `share`, energy `bought` and `sold`, `peak` and `peak_time`."""
        power, times = self.imports / self.site.hours, self.site.meter.inputs.indexes["timesteps"]
        rows = []
        for month in self.ledger.months:
            counts = month.counts(month.whole)
            highest = counts.steps[power[counts.steps].argmax()]
            energy = counts.total(self.imports), counts.total(self.exports)
            rows.append((str(month), month.share, *energy, power[highest], times[highest]))
        columns = ["month", "share", "bought", "sold", "peak", "peak_time"]
        return pd.DataFrame(rows, columns=columns).set_index("month")

    @cached_property
    def items(self) -> pd.DataFrame:
        """A row for each line of each month's bill, as an invoice has them."""
        at, ledger = self.site.meter, self.ledger
        measured = np.array([self._measured(line) for line in ledger.lines])
        billed, costs = settle_lines(line_parameters(ledger, ledger.lines), measured)
        rows: list[tuple[Any, ...]] = [
            (str(month), "standing", "standing charge", month.share, ledger.standing(month))
            for month in ledger.months
            if ledger.standing(month)
        ]
        for line, quantity, cost in zip(ledger.lines, billed, costs, strict=True):
            if line.kind == "top_up" and cost:
                rows.append((str(line.month), line.charge, line.name, line.month.share, cost))
            elif line.kind != "top_up" and line.name:
                rows.append((str(line.month), line.charge, line.name, quantity, cost + 0.0))
        path = max(at.values("tariff_cost_share"), default=1.0)  # a project's factor on its prices
        rows = [(*row[:-1], row[-1] * path) for row in rows]
        rows += self._own_prices()
        rows.sort(key=lambda row: (row[0], CHARGES.index(row[1])))
        return pd.DataFrame([(at.node, at.tech, *row) for row in rows], columns=_ITEM_COLUMNS)

    @cached_property
    def charges(self) -> pd.DataFrame:
        """A row for each month and charge, as in `bill.csv`."""
        at, rows = self.site.meter, []
        by_charge = dict(list(self.items.groupby(["month", "charge"])))
        for month, totals in self.months.iterrows():
            quantities = {"standing": totals.share, "energy": totals.bought, "export": totals.sold}
            for charge in CHARGES:
                items = by_charge.get((month, charge))
                if items is not None:
                    quantity = quantities.get(charge, items.quantity.max())
                    rows.append((month, charge, quantity, items.cost.sum()))
                elif charge == "export" and totals.sold:
                    rows.append((month, charge, totals.sold, 0.0))
        return pd.DataFrame([(at.node, at.tech, *row) for row in rows], columns=COLUMNS)

    def _measured(self, line: Line) -> float:
        if line.kind == "peak":
            return line.counts.highest(self.imports / self.site.hours)
        return line.counts.total(line.of_import * self.imports + line.of_export * self.exports)

    def _own_prices(self) -> Iterator[tuple[Any, ...]]:
        """The prices that the tech has beside its tariff, such as a market's by the hour."""
        at = self.site.meter
        for key, name in _OWN_PRICES.items():
            prices, flow = (
                self.site.series(at, key, 0.0, cost_class_of(at.inputs)),
                self._flow(name),
            )
            charge = "export" if name == "flow_export" else "energy"
            for month in self.ledger.months if prices.any() else ():
                counts = month.counts(month.whole)
                yield str(month), charge, key, counts.total(flow), counts.total(prices * flow)

    def _flow(self, name: str) -> Floats:
        at = self.site.meter
        return self.site.series(TechAtNode(self.outputs, at.node, at.tech), name, 0.0)


def meter_readings(inputs: xr.Dataset, outputs: xr.Dataset) -> list[MeterReading]:
    """One for each tech with a tariff, at each of its nodes.

    Args:
        inputs: A solved model's inputs.
        outputs: Its results.
    """
    if TERMS not in inputs:
        return []
    places, readings = active_places(inputs), []
    for at in (at for at in places if at.values(TERMS)):
        site, tariff = Site(at, places), parse_tariff(json.loads(at.value(TERMS)))
        readings.append(MeterReading(site, Ledger.of(tariff, inputs, site.demand), outputs))
    return readings


def bill_table(readings: list[MeterReading]) -> pd.DataFrame:
    """The table of `bill.csv`, which is empty without a tariff."""
    if not readings:
        return pd.DataFrame(columns=COLUMNS)
    return pd.concat([reading.charges for reading in readings], ignore_index=True)


def reached_limits(readings: list[MeterReading]) -> Iterator[str]:
    """A warning for each meter whose flow has come up to a limit that was only assumed."""
    for reading in readings:
        at, flows = reading.site.meter, np.maximum(reading.imports, reading.exports)
        limit = at.number(ASSUMED)
        if limit and (flows / reading.site.hours).max() >= 0.99 * limit:
            yield (
                f"{at.name} passes {words.amount(limit)} or more, which is the limit that was "
                "assumed for it, so a cheaper design may exist. Give it a `flow_cap_max` and an "
                "`export_max`, or limit the plant that exports."
            )
