"""Seeded pairs of machines, against every design and schedule on a fine grid."""

from dataclasses import dataclass

import numpy as np
import pytest
import yaml

from calliope_ext import read_model
from tests.cases import Cases, cost, of, solved, supply
from tests.marks import slow

LOADS = np.linspace(0.2, 1, 17)
SHAPES = {
    "wavy": lambda rng: 0.2 + LOADS + 0.08 * np.sin(rng.uniform(12, 25) * LOADS),
    "concave": lambda rng: 0.1 + 1.2 * LOADS ** rng.uniform(0.3, 0.7),
    "kinked": lambda rng: np.interp(LOADS, LOADS[::4], np.sort(rng.uniform(0.3, 1.5, 5))),
}
SIZES = np.linspace(10, 100, 19)
WEIGHTS = [4000, 3000, 1760]
GAP = 0.002


@dataclass
class Machine:
    small: np.ndarray
    large: np.ndarray
    """Fuel per unit of capacity at the smallest size and at the largest."""
    prices: np.ndarray

    def fuel(self, size, heat):
        """NaN where it cannot give that heat."""
        load, share = heat / max(size, 1e-9), (size - 10) / 90
        small, large = (np.interp(load, LOADS, one) for one in (self.small, self.large))
        runs = (load >= 0.2 - 1e-7) & (load <= 1 + 1e-7)
        fuel = np.where(runs, (1 - share) * 10 * small + share * 100 * large, np.nan)
        return np.where(abs(heat) < 1e-7, 0.0, fuel)

    def price(self, size):
        return np.interp(size, SIZES, self.prices) * (size > 1e-7)


def best_on_grid(pair, demand, fuel_prices):
    best, sizes = np.inf, np.r_[0, np.linspace(10, 100, 46)]
    for a in sizes:
        for b in sizes:
            own = np.tile(np.r_[0, a * np.linspace(0.2, 1, 65)], (3, 1))
            heat = np.hstack([own, demand[:, None] - np.r_[0, b * np.linspace(0.2, 1, 65)]])
            fuel = pair[0].fuel(a, heat) + pair[1].fuel(b, demand[:, None] - heat)
            bills = np.nan_to_num(fuel_prices[:, None] * fuel, nan=np.inf).min(axis=1)
            best = min(best, WEIGHTS @ bills + pair[0].price(a) + pair[1].price(b))
    return best


def written(folder, pair, demand, fuel_prices):
    cases, times = Cases(folder), [f"2030-01-01 0{hour}:00" for hour in range(3)]
    for name, machine in zip("ab", pair, strict=True):
        sizes = [
            {"size": size, "points": {"load": LOADS.tolist(), "fuel": fuel.tolist()}}
            for size, fuel in [(10, machine.small), (100, machine.large)]
        ]
        curve = {"points": sizes[0]["points"]} if name == "a" else {"sizes": sizes}
        rows = (f"{size},{price}" for size, price in zip(SIZES, machine.prices, strict=True))
        (folder / f"{name}_cost.csv").write_text("\n".join(["size,monetary", *rows]))
        keys = {"cost_flow_cap_curve": f"{name}_cost.csv", "cost_depreciation_rate": cost(1)}
        cases.tech(name, yaml.safe_dump(curve), flow_cap_max=of("heat", 100), **keys)
    cases.node("site", demand, a=None, b=None)
    cases.model["techs"]["grid"] = supply("fuel", 0) | {
        "cost_flow_out": {
            "data": fuel_prices.tolist(),
            "index": [["monetary", time] for time in times],
            "dims": ["costs", "timesteps"],
        }
    }
    weights = {"data": WEIGHTS, "index": times, "dims": "timesteps"}
    cases.model["data_definitions"] = {"timestep_weights": weights}
    return cases.write()


@pytest.mark.parametrize(("seed", "shape"), [(1, "concave"), *slow((3, "wavy"), (5, "kinked"))])
def test_no_point_of_a_fine_grid_beats_the_true_bound(tmp_path, seed, shape):
    rng = np.random.default_rng(seed)
    first, small, large = (SHAPES[shape](rng) for _ in range(3))
    prices = [30 * SIZES ** rng.uniform(0.6, 0.8) * rng.uniform(1, 1.003, SIZES.size) for _ in "ab"]
    pair = Machine(first, first, prices[0]), Machine(small, 0.9 * large, prices[1])
    demand = np.array([rng.uniform(15, 40), rng.uniform(50, 90), rng.uniform(105, 150)])
    fuel_prices = np.array([0.01, 0.012, -0.004 if seed > 2 else 0.02])  # so that waste pays

    result = read_model(written(tmp_path, pair, demand, fuel_prices)).fit().solve(true_gap=GAP)

    sizes = [solved(result, "flow_cap", "site", name, carriers="heat") for name in "ab"]
    heat = np.array([solved(result, "flow_out", "site", name, carriers="heat") for name in "ab"])
    fuel = sum(one.fuel(size, own) for one, size, own in zip(pair, sizes, heat, strict=True))
    bought = sum(one.price(size) for one, size in zip(pair, sizes, strict=True))
    summary, best = result.summary, best_on_grid(pair, demand, fuel_prices)
    assert heat.sum(axis=0) == pytest.approx(demand)
    assert summary.true_cost == pytest.approx(WEIGHTS @ (fuel_prices * fuel) + bought, rel=1e-6)
    assert float(result.model.results.cost.sum()) == pytest.approx(summary.true_cost)
    assert summary.status == "solved" and result.true_gap <= GAP
    assert result.true_gap == pytest.approx(1 - result.true_bound / summary.true_cost)
    assert max(step.bound or 0 for step in result.trace) <= best * (1 + 1e-7)
