"""A year of hourly series, whichever set it came from, and the tables that the models read."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from calliope_ext.files import write_text

HOURS = pd.date_range("2005-01-01", periods=8760, freq="h")
DWELLINGS = tuple(f"d{number}" for number in range(10))
TABLES = ("building_demand.csv", "demand.csv", "sun.csv", "export_price.csv")
DEFAULT_INPUTS = Path("results/inputs")
"""Where the models' own files look for the tables."""

_DECIMALS = 6  # so that dusk leaves no coefficient small enough to abort Calliope's build


@dataclass(frozen=True)
class Year:
    """Series on `HOURS`, none of them negative."""

    demand: pd.DataFrame  # kW; columns are (building, carrier)
    sun: pd.DataFrame  # kW per m² of roof; a column for each solar tech
    export_price: pd.Series  # GBP per kWh

    def write(self, folder: Path) -> None:
        """Write `TABLES`: demand by building and by node of the three-node district, and so on."""
        by_building = self.demand.rename(columns="demand_{}".format, level=1)
        nodes = [
            "domestic" if building in DWELLINGS else "commercial" for building, _ in by_building
        ]
        by_node = by_building.T.groupby([nodes, by_building.columns.get_level_values(1)]).sum().T
        revenue = -self.export_price.to_frame("chp")
        for name, table in zip(TABLES, (by_building, by_node, self.sun, revenue), strict=True):
            write_text(folder / name, (table.round(_DECIMALS) + 0.0).to_csv(lineterminator="\n"))
