"""DESSLib's instances, each written as an ordinary Calliope model and solved to a true gap.

    python benchmarks/desslib.py FOLDER [--only NAME...] [--cpu-limit SECONDS] [--write DIR]

FOLDER holds `ins*.csv` and the published results. The design and schedule are costed on DESSLib's
own equations, apart from the product. It exits with 1 on a schedule that breaks them, or a bound
above a cost. docs/measurements.md explains the table.
"""

import argparse
import csv
import os
import re
import signal
import sys
import time
from collections import Counter
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

os.environ.setdefault("OMP_NUM_THREADS", "1")  # before NumPy starts its threads

import measurements
import numpy as np
import pandas as pd
import yaml

from calliope_ext import Result, read_model

HEADING = ["instance", "best published", "cost", "against it", "true bound", "true gap", "CPU s"]
HOURS = 8760
PRODUCTS = {"Boiler": "heat", "TC": "cold", "AC": "cold", "CHP": "heat"}
"""The carrier that each kind of unit is sized by."""
LOADS, SIZES, COST_ROWS = 161, 20, 60
"""The rows of the tables that stand for the equations."""
MISS = 1e-4
"""Of the largest demand: how far the tables may leave a balance from the equations'."""


def flows(kind: str, size: Any, load: Any) -> dict[str, Any]:
    """What a running unit gives beside its product, with a minus for what it takes."""
    s, p = size, load
    if kind == "Boiler":
        return {"gas": -s * (0.1021 * p**2 + 0.8355 * p + 0.0666) / 0.9}
    if kind == "TC":
        return {"power": -s * (0.8119 * p**2 - 0.1688 * p + 0.3392) / 5.54}
    if kind == "AC":
        return {"heat": -s * (0.8333 * p**2 - 0.0833 * p + 0.25) / 0.67}
    return {
        "gas": -(550.3 - 1328 * p + 668.3 * p**2 - 0.4537 * s + 2.649 * p * s + 9.571e-5 * s**2),
        "power": 518.8 - 1203 * p + 579.3 * p**2 - 0.5361 * s + 1.464 * p * s + 7.728e-5 * s**2,
    }


def investment(kind: str, s: Any) -> Any:
    if kind == "Boiler":
        return 1.85484 * 1.046 * (11418.6 + 64.115 * s**0.7978) * (1.0917 - 1.1921e-6 * s)
    if kind == "TC":
        return 0.8102 * s * (179.63 + 4991.3436 * s**-0.6794)
    if kind == "AC":
        return 0.50401 * 17554.18 * s**0.4345
    efficiency = 0.498 - 3.55e-5 * s
    return 9332.6 * (s * (0.87 - efficiency) / efficiency) ** 0.539


@dataclass(frozen=True)
class Kind:
    """Candidate units that differ in nothing but their names."""

    name: str
    smallest: float
    largest: float
    upkeep: float
    min_load: float


@dataclass(frozen=True)
class Instance:
    name: str
    kinds: dict[Kind, int]
    hours: np.ndarray
    demands: dict[str, np.ndarray]
    prices: dict[str, float]
    present_value: float
    """Of 1 a year."""

    @classmethod
    def read(cls, path: Path) -> Self:
        with path.open(newline="") as file:
            rows = {row[0]: np.array(row[1:]) for row in csv.reader(file) if row}
        rows = {k: v.astype(float) for k, v in rows.items() if k != "component"}
        kinds = Counter(
            Kind(name.split("_")[0], *row[[0, 1, 3, 4]].tolist())
            for name, row in rows.items()
            if name.split("_")[0] in PRODUCTS
        )
        if len({kind.name for kind in kinds}) < len(kinds):
            sys.exit(
                f"{path}: units of one kind differ in their limits, which is not provided for."
            )
        (rate,), (years,) = rows["i"], rows["gamma_CF"]
        return cls(
            name_of(path),
            kinds,
            HOURS * rows["part"],
            {"heat": rows["E_heat"], "cold": rows["E_cold"], "power": rows["E_el"]},
            {name: float(rows[f"p_{name}"][0]) for name in ("gas_buy", "el_buy", "el_sell")},
            float((1 - (1 + rate) ** -years) / rate),
        )


def name_of(path: Path) -> str:
    return path.stem.removeprefix("ins")


def write_model(instance: Instance, folder: Path) -> Path:
    """Its objective is DESSLib's cost for one year: the present value over `present_value`."""

    def money(value: float) -> dict[str, Any]:
        return {"data": value, "index": "monetary", "dims": "costs"}

    def trade(base: str, carrier: str, price: float) -> dict[str, Any]:
        side = "out" if base == "supply" else "in"
        return {"base_tech": base, f"carrier_{side}": carrier, f"cost_flow_{side}": money(price)}

    folder.mkdir(parents=True, exist_ok=True)
    times = pd.date_range("2030-01-01", periods=instance.hours.size, freq="h", name="timesteps")
    techs = {
        "gas_supply": trade("supply", "gas", instance.prices["gas_buy"]),
        "buy": trade("supply", "power", instance.prices["el_buy"]),
        "sell": trade("demand", "power", -instance.prices["el_sell"]),
    }
    techs |= {f"{c}_demand": {"base_tech": "demand", "carrier_in": c} for c in instance.demands}
    for kind, count in instance.kinds.items():
        product, signs = PRODUCTS[kind.name], flows(kind.name, kind.largest, 1.0)
        _write_tables(kind, folder)
        techs[kind.name] = {
            "base_tech": "conversion",
            "carrier_in": [name for name, flow in signs.items() if flow < 0],
            "carrier_out": [product, *(name for name, flow in signs.items() if flow > 0)],
            "part_load_carrier": product,
            "part_load_curve": f"{kind.name}.yaml",
            "part_load_machines_max": count,
            "cost_flow_cap_curve": f"{kind.name}_cost.csv",
            "cost_depreciation_rate": money(1 / instance.present_value),
            "cost_om_annual_investment_fraction": money(kind.upkeep),
        }
    demands = pd.DataFrame({f"{c}_demand": own for c, own in instance.demands.items()}, times)
    demands.to_csv(folder / "demand.csv")
    weights = {"data": instance.hours.tolist(), "index": list(map(str, times)), "dims": "timesteps"}
    table = {"table": "demand.csv", "rows": "timesteps", "columns": "techs"}
    model = {
        "config": {"init": {"name": f"DESSLib {instance.name}"}},
        "techs": techs,
        "nodes": {"site": {"techs": dict.fromkeys(techs)}},
        "data_definitions": {"timestep_weights": weights},
        "data_tables": {
            "demand": table | {"add_dims": {"nodes": "site", "inputs": "sink_use_equals"}}
        },
    }
    (folder / "model.yaml").write_text(yaml.safe_dump(model, sort_keys=False))
    return folder / "model.yaml"


def _write_tables(kind: Kind, folder: Path) -> None:
    def points(size: float) -> dict[str, list[float]]:
        load = np.linspace(kind.min_load, 1, LOADS if kind.name != "CHP" else LOADS // 3)
        own = {name: abs(flow) / size for name, flow in flows(kind.name, size, load).items()}
        return {name: values.tolist() for name, values in {"load": load, **own}.items()}

    curve: dict[str, Any] = {"points": points(1.0)}
    if kind.name == "CHP":
        sizes = np.linspace(kind.smallest, kind.largest, SIZES).tolist()
        curve = {"sizes": [{"size": size, "points": points(size)} for size in sizes]}
    (folder / f"{kind.name}.yaml").write_text(yaml.safe_dump(curve, default_flow_style=None))
    size = np.geomspace(kind.smallest, kind.largest, COST_ROWS)
    costs = pd.DataFrame({"size": size, "monetary": investment(kind.name, size)})
    costs.to_csv(folder / f"{kind.name}_cost.csv", index=False)


def cost_on_equations(instance: Instance, result: Result) -> tuple[float, float]:
    """The cost of the result's sizes and outputs, and by how many kW they break a rule."""
    assert result.model is not None
    solved, broken, capital = result.model.results.sel(nodes="site").fillna(0), 0.0, 0.0
    net = {"gas": 0 * instance.hours} | {c: -demand for c, demand in instance.demands.items()}
    for kind, count in instance.kinds.items():
        own = solved.sel(techs=kind.name, carriers=PRODUCTS[kind.name])
        for number in range(1, count + 1):
            size, output = own.flow_cap, own.flow_out
            if count > 1:
                machine = own.sel(curve_machines=number)
                size, output = machine.part_load_each_flow_cap, machine.part_load_each_flow_out
            size, output = float(size), output.values
            if size < 1e-3:
                continue
            on = output > 1e-3
            outside = np.maximum(kind.min_load * size - output, output - size)[on].max(initial=0)
            broken = max(broken, outside, kind.smallest - size, size - kind.largest)
            capital += investment(kind.name, size) * (1 + instance.present_value * kind.upkeep)
            net[PRODUCTS[kind.name]] += output
            for carrier, flow in flows(kind.name, size, output / size).items():
                net[carrier] += flow * on
    prices = instance.prices
    power_price = np.where(net["power"] > 0, prices["el_sell"], prices["el_buy"])
    bill = -instance.hours @ (prices["gas_buy"] * net["gas"] + power_price * net["power"])
    broken = max(broken, abs(net["heat"]).max(), abs(net["cold"]).max())
    return capital + instance.present_value * bill, broken


def best_published(folder: Path) -> dict[str, float]:
    """By instance, the least of the three primal columns."""
    best = {}
    for path in folder.glob("CompRes*.csv"):
        table = pd.read_csv(path, sep=";", index_col=[0, 1, 2])
        primal = table[["BARON_primal", "AdaptDiscAlgo_primal", "BARON_lower_bound_new"]]
        best |= {f"S{s}L{n}_{i}": cost for (s, n, i), cost in (-primal).min(axis=1).items()}
    return best


def solve(path: Path, gap: float, cpu_limit: float) -> tuple[Result, float]:
    """With its CPU seconds from reading the model on. At the limit it is stopped as by Ctrl-C."""
    signal.signal(signal.SIGPROF, lambda *_: signal.raise_signal(signal.SIGTERM))
    signal.setitimer(signal.ITIMER_PROF, cpu_limit)
    began = time.process_time()
    try:
        result = read_model(path).fit().solve(true_gap=gap, workers=1)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return result, time.process_time() - began


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("folder", type=Path, help="of the instances")
    add("--only", nargs="+", default=["*"], metavar="NAME", help="names, or patterns like 'S8*'")
    add("--true-gap", type=float, metavar="G", help="default: 0.01 up to 8 units, and else 0.02")
    add("--cpu-limit", type=float, metavar="SECONDS", help="default: 300 up to 8 units, else 600")
    add("--write", type=Path, metavar="DIR", help="only write the models, a folder each")
    add("--docs", action="store_true", help="put the table into docs/measurements.md")
    args = parser.parse_args(arguments)
    paths = [
        path
        for path in args.folder.glob("ins*.csv")
        if any(fnmatch(name_of(path), pattern) for pattern in args.only)
    ]
    if not paths:
        parser.error(f"{args.folder} has no such instance")
    paths.sort(key=lambda path: [int(number) for number in re.findall(r"\d+", path.stem)])
    if args.write:
        for path in paths:
            print(write_model(Instance.read(path), args.write / name_of(path)))
        return 0
    published = best_published(args.folder)
    print(measurements.table(HEADING, []), flush=True)
    rows = []
    for path in paths:
        rows.append(_measure(Instance.read(path), published.get(name_of(path)), args))
        print(f"| {' | '.join(rows[-1])} |", flush=True)
    if any(len(row) != len(HEADING) for row in rows):
        return 1
    if args.docs:
        measurements.record("desslib", measurements.table(HEADING, rows))
    return 0


def _measure(instance: Instance, published: float | None, args: argparse.Namespace) -> list[str]:
    """The instance's row, with a further cell for each check that it fails."""
    gap, limit = (0.01, 300) if sum(instance.kinds.values()) <= 8 else (0.02, 600)
    with TemporaryDirectory() as scratch:
        path = write_model(instance, Path(scratch))
        result, seconds = solve(path, args.true_gap or gap, args.cpu_limit or limit)
    if not result.has_schedule or result.true_bound is None:
        return [instance.name, f"{result.summary.status}: {result.summary.reason}"]
    cost, broken = cost_on_equations(instance, result)
    bound = result.true_bound * instance.present_value
    faults = []
    if broken > MISS * max(demand.max() for demand in instance.demands.values()):
        faults.append(f"BREAKS A RULE BY {broken:.3g} kW")
    if bound > min(cost, published or cost) * (1 + MISS):
        faults.append("BOUND ABOVE A COST")
    cells = [f"{published:,.0f}", f"{cost / published - 1:+.2%}"] if published else ["", ""]
    cells = [instance.name, cells[0], f"{cost:,.0f}", cells[1], f"{bound:,.0f}"]
    return [*cells, f"{1 - bound / cost:.2%}", f"{seconds:.0f}", *faults]


if __name__ == "__main__":
    sys.exit(main())
