"""What one more unit of a flow costs."""

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr

from calliope_ext.backend.layout import Key, Layout, flatten
from calliope_ext.errors import InputError
from calliope_ext.mip import settings
from calliope_ext.mip.matrix.blocks import OnBlock
from calliope_ext.mip.matrix.lp import solve_lp
from calliope_ext.mip.matrix.problem import Floats
from calliope_ext.model.units.plant import SOURCE

_MARKETS = (
    *("system_balance", "export_balance"),
    *("source_availability_supply", "balance_supply_min_use", "source_max"),
)
"""The rows through which the rest of the model gives or takes a unit's flows."""


def check_prices(prices: Mapping[str, float], inputs: xr.Dataset) -> None:
    carriers = inputs.carriers.values.tolist()
    for carrier, price in prices.items():
        if carrier not in (*carriers, SOURCE):
            raise InputError(
                f"A price is given for `{carrier}`, which is no carrier of the model. "
                f"Use one of: {', '.join(sorted(carriers))}."
            )
        if not math.isfinite(price):
            raise InputError(f"The price of `{carrier}` must be a finite number, not {price}.")


class ShadowPrices:
    """The model's own marginal costs, with its purchases and on/off decisions as in `x`.

    Capacities stay free. With them fixed, a price would be undefined wherever a plant is at its
    limit; this way a peak hour's price includes the capacity that it calls for. Free capacities tie
    all timesteps together, though, and the LP's time then grows far faster than its size. So a long
    or large model is priced for the plant that it has.
    """

    def __init__(self, layout: Layout, x: Floats, on_block: OnBlock | None = None) -> None:
        problem = layout.problem
        lp = problem.fixed(np.flatnonzero(problem.integer), x).relaxed()
        solved = solve_lp(
            lp,
            near=x,
            keep_design=problem.matrix.nnz > settings.DEFAULT.large_entries,
            on_block=on_block,
        )
        if solved is None:
            raise InputError(
                "No prices can be derived, as the results are not a solution of the model that is "
                "saved with them. Give a price for each carrier (`--price CARRIER=VALUE`)."
            )
        rows = flatten([rows for key, rows in layout.rows.items() if key.name in _MARKETS])
        self._layout = layout
        self._marginal = problem.cost - problem.matrix[rows].T @ solved[1][rows]

    def of(self, flow: Key) -> Floats:
        """In each timestep, the cost of one more unit of an input or one less of an output."""
        layout = self._layout
        weighted = self._marginal[layout.columns[flow]] * (-1 if flow.name == "flow_out" else 1)
        weights = layout.weights
        return np.divide(weighted, weights, out=np.zeros(weights.size), where=weights > 0)
