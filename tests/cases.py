"""Tiny models for the plugin's tests. Each case is a node, so that many share one build.

A node has a `grid` that sells `fuel` at 1, a demand for `heat`, and the tech under test.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import calliope
import numpy as np
import pandas as pd
import yaml
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import bmat
from scipy.sparse.csgraph import connected_components

from calliope_ext import Result
from calliope_ext.backend.layout import Layout

CONVEX = "load,fuel\n0.2,0.5\n0.6,0.7\n1,1.5\n"
CONCAVE = "load,fuel\n0,0\n0.5,0.9\n1,1.2\n"
WAVY = "load,fuel\n0.2,0.4\n0.4,0.9\n0.6,1.0\n0.8,1.6\n1,1.7\n"
CHP = "load,fuel,steam\n0.2,1.0,0.3\n0.6,1.6,0.7\n1,2.6,0.9\n"


def of(carrier: str, value: float) -> dict[str, Any]:
    return {"data": value, "index": carrier, "dims": "carriers"}


def cost(value: float, carrier: str | None = None) -> dict[str, Any]:
    if carrier is None:
        return {"data": value, "index": "monetary", "dims": "costs"}
    return {"data": value, "index": [[carrier, "monetary"]], "dims": ["carriers", "costs"]}


def during(values: Sequence[float | None], step: str = "1h") -> dict[str, Any]:
    """A value for each of the first timesteps, or None."""
    times = pd.date_range("2030-01-01", periods=len(values), freq=step)
    given = {str(at): one for at, one in zip(times, values, strict=True) if one is not None}
    return {"data": list(given.values()), "index": list(given), "dims": "timesteps"}


def sized(capacity: float, carrier: str = "heat") -> dict[str, Any]:
    return {"flow_cap_min": of(carrier, capacity), "flow_cap_max": of(carrier, capacity)}


def supply(carrier: str, price: float) -> dict[str, Any]:
    return {"base_tech": "supply", "carrier_out": carrier, "cost_flow_out": cost(price)}


def sink(carrier: str, **keys: Any) -> dict[str, Any]:
    return {"base_tech": "demand", "carrier_in": carrier, **keys}


class Cases:
    """Collects nodes, and writes them as one model."""

    def __init__(self, folder: Path, step: str = "1h", times: Any = None) -> None:
        """`times` are the timesteps as offsets from the first, if they are not `step` apart."""
        self.folder, self.step, self.times = folder, step, times
        self.demand: dict[tuple[str, str], Sequence[float]] = {}
        self.model: dict[str, Any] = {
            "config": {"init": {"name": "cases"}},
            "techs": {"grid": supply("fuel", 1), "demand": sink("heat")},
            "nodes": {},
        }

    def curve(self, name: str, text: str) -> str:
        name += ".csv" if text.startswith("load,") else ".yaml"
        (self.folder / name).write_text(text, encoding="utf-8")
        return name

    def tech(self, name: str, curve: str | None, **keys: Any) -> None:
        """A conversion tech from fuel to heat, unless `keys` say otherwise."""
        own = {"part_load_curve": self.curve(name, curve)} if curve else {}
        carriers = {"carrier_in": "fuel", "carrier_out": "heat"}
        self.model["techs"][name] = {"base_tech": "conversion", **carriers, **own, **keys}

    def node(self, name: str, demand: Sequence[float], /, **techs: Any) -> None:
        self.demand[name, "demand"] = demand
        self.model["nodes"][name] = {"techs": {"grid": None, "demand": None, **techs}}

    def add(
        self,
        name: str,
        curve: str | None,
        demand: Sequence[float],
        beside: Mapping[str, Any] | None = None,
        **keys: Any,
    ) -> None:
        """A tech and a node of the same name."""
        self.tech(name, curve, **keys)
        self.node(name, demand, **{name: None}, **(beside or {}))

    def math(self, math: Mapping[str, Any], *before: str) -> None:
        (self.folder / "own_math.yaml").write_text(yaml.safe_dump(math), encoding="utf-8")
        self.model["config"]["init"] |= {
            "math_paths": {"own": "own_math.yaml"},
            "extra_math": [*before, "own"],
        }

    def write(self) -> Path:
        table = pd.DataFrame(self.demand).rename_axis(columns=["nodes", "techs"])
        table.index = pd.date_range("2030-01-01", periods=len(table), freq=self.step)
        if self.times is not None:
            table.index = (table.index[0] + self.times).round("s")
        table.rename_axis("timesteps").to_csv(self.folder / "demand.csv")
        self.model.setdefault("data_tables", {})["demand"] = {
            "table": "demand.csv",
            "rows": "timesteps",
            "columns": ["nodes", "techs"],
            "add_dims": {"inputs": "sink_use_equals"},
        }
        path = self.folder / "model.yaml"
        path.write_text(yaml.safe_dump(self.model, allow_unicode=True), encoding="utf-8")
        return path


def cost_at(result: Result, node: str) -> float:
    return float(result.model.results.cost.sel(nodes=node).sum())


def solved(result: Result, name: str, node: str, tech: str | None = None, **at: str) -> Any:
    """A variable's values for the node's tech, which by default has the node's name."""
    return result.model.results[name].sel(nodes=node, techs=tech or node, **at).values.tolist()


def formulation(result: Result, tech: str) -> str | None:
    return next(fitted.formulation for fitted in result.units if fitted.unit.tech == tech)


def solved_apart(model: calliope.Model) -> dict[str, float]:
    """Each node's optimum. One search through all of them would multiply their trees."""
    layout = Layout.of(model)
    problem, matrix = layout.problem, layout.problem.matrix
    _, labels = connected_components(bmat([[None, matrix.T], [matrix, None]]) != 0)
    nodes = {
        labels[at[0]]: key.node for key, at in layout.columns.items() if key.name == "flow_out"
    }
    node = np.array([nodes.get(label, "") for label in labels])
    costs = {}
    for name in set(nodes.values()):
        columns, rows = np.split(node == name, [problem.cost.size])
        costs[name] = milp(
            problem.cost[columns],
            integrality=problem.integer[columns],
            bounds=(problem.lower[columns], problem.upper[columns]),
            constraints=LinearConstraint(
                matrix[rows][:, columns], problem.row_lower[rows], problem.row_upper[rows]
            ),
            options={"mip_rel_gap": 0},
        ).fun
    return costs
