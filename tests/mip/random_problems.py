"""Small random plants, written straight into a matrix as Calliope would build them."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from calliope_ext.mip.matrix.problem import DESIGN, Penalty, Problem, UnitColumns
from calliope_ext.mip.settings import Settings


class Builder:
    def __init__(self, steps):
        self.steps = steps
        self.columns, self.rows, self.units, self.big_m_rows = [], [], [], []

    def column(self, cost=0.0, upper=np.inf, integer=False, step=DESIGN):
        self.columns.append((cost, upper, integer, step))
        return len(self.columns) - 1

    def series(self, cost=0.0, upper=np.inf, integer=False):
        costs = np.broadcast_to(cost, self.steps)
        return np.array([self.column(costs[t], upper, integer, t) for t in range(self.steps)])

    def row(self, terms, lower=-np.inf, upper=np.inf):
        self.rows.append((terms, lower, upper))
        return len(self.rows) - 1

    def capacity(self, cost, limit, fixed_cost):
        capacity = self.column(cost, limit)
        if fixed_cost:
            self.row({capacity: 1, self.column(fixed_cost, 1, True): -limit}, upper=0)
        return capacity

    def unit(self, capacity, limit, price, lines, min_load=0.0):
        """A unit whose fuel is at least `slope × output + intercept × active` for each line."""
        on, active = self.series(upper=1, integer=True), self.series()
        output, fuel = self.series(), self.series(price)
        for t in range(self.steps):
            self.big_m_rows += [
                self.row({active[t]: 1, on[t]: -limit}, upper=0),
                self.row({active[t]: 1, capacity: -1, on[t]: -limit}, lower=-limit),
            ]
            self.row({active[t]: 1, capacity: -1}, upper=0)
            self.row({output[t]: 1, active[t]: -1}, upper=0)
            self.row({output[t]: 1, active[t]: -min_load}, lower=0)
            for slope, intercept in lines:
                self.row({fuel[t]: 1, output[t]: -slope, active[t]: -intercept}, lower=0)
        self.units.append(UnitColumns(f"unit {len(self.units)}", "heat", on, active, capacity))
        return output

    def problem(self):
        cost, upper, integer, step = map(np.array, zip(*self.columns, strict=True))
        matrix = sparse.lil_array((len(self.rows), cost.size))
        for number, (terms, _, _) in enumerate(self.rows):
            matrix[number, list(terms)] = list(terms.values())
        return Problem(
            matrix=matrix.tocsr(),
            row_lower=np.array([row[1] for row in self.rows], dtype=float),
            row_upper=np.array([row[2] for row in self.rows], dtype=float),
            cost=cost.astype(float),
            offset=0.0,
            lower=np.zeros(cost.size),
            upper=upper.astype(float),
            integer=integer,
            step=step,
            hours=np.ones(self.steps),
            units=tuple(self.units),
            big_m_rows=tuple(self.big_m_rows),
        )


def random_plant(seed, steps=6, units=2, penalty=0.0, rules=(), machines=1):
    """Units that meet a demand; by chance with purchases, a store, a backup and sales.

    With a `penalty`, demand may go unmet at that price, and one peak is beyond all supply.
    `rules` may hold `cap`, `quota`, `ramp` and `min_up`, which bind the first unit.
    That unit is `machines` equal ones, each of the size of its capacity column.
    """
    rng = np.random.default_rng(seed)
    plant = Builder(steps)
    supplies = []
    for number in range(units):
        limit = rng.uniform(80, 400)
        capacity = plant.capacity(rng.uniform(0.1, 1.5), limit, rng.choice([0, 0.3, 40]))
        idle, slope, knee = rng.uniform(0.05, 0.5), rng.uniform(0.3, 1), rng.uniform(0.3, 0.8)
        lines = [(slope, idle), (slope + 0.4, idle - 0.4 * knee)]
        min_load = rng.choice([0, 0, 0.3])
        price = rng.uniform(0.8, 1.2)
        for _ in range(1 if number else machines):
            supplies.append((plant.unit(capacity, limit, price, lines, min_load), 1))
    _add_rules(plant, supplies[0][0], rules)
    if rng.random() < 0.5 or rules:
        supplies.append((plant.series(cost=3), 1))
    if rng.random() < 0.5:
        supplies.append((plant.series(-rng.uniform(0, 4, steps), upper=150), -1))
    if rng.random() < 0.6:
        size = plant.capacity(rng.uniform(0.05, 0.6), 100, rng.choice([0, 0.3, 10]))
        level, charge, discharge = plant.series(), plant.series(), plant.series()
        cyclic = rng.random() < 0.5
        for t in range(steps):
            before = {level[t - 1]: -0.95} if t or cyclic else {}
            plant.row({level[t]: 1, charge[t]: -1, discharge[t]: 1, **before}, 0, 0)
            plant.row({level[t]: 1, size: -1}, upper=0)
        supplies += [(discharge, 1), (charge, -1)]
    demands = rng.uniform(5, 100, steps)
    unmet = plant.series(penalty) if penalty else []
    if penalty:
        supplies.append((unmet, 1))
        demands[1] = 1500
    for t, demand in enumerate(demands):
        plant.row({flow[t]: sign for flow, sign in supplies}, demand, demand)
    problem = plant.problem()
    is_unmet = np.isin(np.arange(problem.cost.size), unmet)
    return replace(problem, penalty=Penalty(problem.cost * is_unmet))


def _add_rules(plant, output, rules):
    steps, on = plant.steps, plant.units[0].on
    if "cap" in rules:
        plant.row(dict.fromkeys(output, 1), upper=15 * steps)
    if "quota" in rules:
        plant.row(dict.fromkeys(output, 1), lower=10 * steps)
    for t in range(1, steps):
        if "ramp" in rules:
            plant.row({output[t]: 1, output[t - 1]: -1}, -25, 25)
        if "min_up" in rules and t + 1 < steps:
            plant.row({on[t]: 1, on[t - 1]: -1, on[t + 1]: -1}, upper=0)


def one_unit(demand, limit, capacity_cost=1.0, min_load=0.0):
    """Fuel at 1 is `output + 0.5 × active capacity`."""
    plant = Builder(len(demand))
    output = plant.unit(plant.column(capacity_cost, limit), limit, 1.0, [(1.0, 0.5)], min_load)
    for t, value in enumerate(demand):
        plant.row({output[t]: 1}, value, value)
    return plant.problem()


def with_starts(demand, min_up=1, start_cost=0.0):
    """A unit whose minimum load is 0.4, beside a backup at five times its price."""
    plant = Builder(len(demand))
    output = plant.unit(plant.column(1.0, 400), 400, 1.0, [(1.0, 0.1)], min_load=0.4)
    backup, started, stopped = plant.series(5), plant.series(start_cost), plant.series()
    active = plant.units[0].active
    for t, value in enumerate(demand):
        plant.row({output[t]: 1, backup[t]: 1}, value, value)
        if t:
            plant.row({started[t]: 1, stopped[t]: -1, active[t]: -1, active[t - 1]: 1}, 0, 0)
            plant.row(
                {**dict.fromkeys(started[max(t - min_up + 1, 1) : t + 1], 1), active[t]: -1},
                upper=0,
            )
    return plant.problem()


def short_blocks(**others):
    """Blocks of three timesteps, so that a problem small enough to solve whole is long."""
    short = {"block_hours": 3, "block_steps": 3, "block_reaches": 1, "extra_work": 0.1}
    return Settings(**{**short, "tail_work": 0.3, "repair_work": 0.2, **others})


def shifted(problem, offset):
    return replace(problem, offset=problem.offset + offset)


def in_other_units(problem, money, energy):
    """The same plant with each sum of money and each flow times a factor."""
    columns = np.where(problem.integer, 1.0, energy)
    matrix = sparse.csr_array(problem.matrix @ sparse.diags_array(energy / columns))
    return replace(
        problem,
        matrix=matrix,
        row_lower=energy * problem.row_lower,
        row_upper=energy * problem.row_upper,
        cost=money * problem.cost / columns,
        offset=money * problem.offset,
        lower=problem.lower * columns,
        upper=problem.upper * columns,
        penalty=Penalty(money * problem.penalty.cost / columns) if problem.penalty else None,
    )


def optimum(problem):
    """By SciPy's solver, with none of the project's code; None if the problem is infeasible."""
    found = milp(
        problem.cost,
        constraints=LinearConstraint(problem.matrix, problem.row_lower, problem.row_upper),
        bounds=(problem.lower, problem.upper),
        integrality=problem.integer,
        options={"mip_rel_gap": 0},
    )
    return None if found.fun is None else found.fun + problem.offset
