"""A good schedule of a site, found without Calliope and without this package.

One day or week is solved as a cyclic MILP, a node at a time, and repeated. Where the series do
not repeat, that gives only the sizes, with which the whole horizon is then scheduled. A last solve
holds the commitment and frees all else. The result exists, but need not be optimal.
"""

import time
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np

from yardstick.milp import Milp, Term
from yardstick.rules import broken, cost
from yardstick.site import (
    PIPE_EFFICIENCY,
    PIPE_PRICE,
    STORE_LOSS,
    STORE_PRICE,
    CostTable,
    Schedule,
    Site,
    Unit,
)

_LIMIT = 3.0  # in peaks, for a unit that has none


def reference_cost(site: Site, seconds: float) -> float | None:
    """None if no schedule was found, in about `seconds` of CPU for one node."""
    regular = replace(site, season=0.0, noise=0.0)
    days = site.period_days if site.repeats else site.days
    each = seconds / site.node_count**0.6 / (1 if site.repeats else 2)
    on = {}
    for node in site.nodes:
        found = _searched(_Cyclic(regular, site.period_days, [node]), node, each)
        if found and not site.repeats:
            sizes = {(node, unit.name): found.size[node, unit.name] for unit in site.parts}
            found = _Cyclic(site, days, [node]).solve(2 * each, Schedule(size=sizes))[1]
        if not found:
            return None
        on |= found.on
    schedule = _Cyclic(site, days, site.nodes).solve(seconds, Schedule(on=on))[1]
    if not schedule:
        return None
    if faults := broken(site, schedule):
        raise AssertionError(f"The reference of {site.name} breaks: {', '.join(faults)}")
    return cost(site, schedule)


def _searched(model: "_Cyclic", node: str, seconds: float) -> Schedule | None:
    """The best of the whole MILP and of random sizes, since given sizes make it far easier."""
    site, end = model.site, time.process_time() + seconds
    rng = np.random.default_rng(site.seed)
    least, best = model.solve(seconds / 3)
    while time.process_time() < end:
        sizes = {}
        for unit in (unit for unit in site.parts if not unit.mode_of):
            size = site.peak * rng.uniform(0.05, 1)
            if best and rng.random() < 0.7:
                size = best.size[node, unit.name] * rng.lognormal(0, 0.2)
            if each := unit.catalogue_size:
                size = each * round(size / each)
            sizes[node, unit.name] = min(size, _largest(site, unit))
        if found := model.solve(seconds / 8, Schedule(size=sizes))[1]:
            resized = model.solve(seconds / 8, Schedule(on=found.on))
            least, best = min((least, best), resized, key=lambda pair: pair[0])
    return best


def _largest(site: Site, unit: Unit) -> float:
    return unit.machines * (unit.catalogue_size or 0) or (unit.limit or _LIMIT) * site.peak


class _Cyclic:
    """The first `days` of a site, whose end leads into their beginning."""

    def __init__(self, site: Site, days: int, nodes: list[str]) -> None:
        self.site, self.milp = site, Milp()
        self.steps, self.share = round(24 * days / site.step), days / site.days
        self.annuity = self.share * site.annuity
        self.at = Schedule()  # of column numbers
        self._active: dict[tuple[str, str], np.ndarray] = {}
        for node in nodes:
            for unit in site.parts:
                self._unit(node, unit)
            self._design(node)
            self._markets(node)
            if site.store:
                self._store(node)
        for pipe in site.pipes if nodes == site.nodes else ():
            self._pipe(*pipe)
        self._balances(nodes)

    def solve(self, seconds: float, held: Schedule | None = None) -> tuple[float, Schedule | None]:
        """A period's cost and the repeated schedule, with the sizes and commitment of `held`."""
        held, at = held or Schedule(), self.at
        terms = [(size, at.size[key]) for key, size in held.size.items()]
        terms += [(on[: self.steps].round(), at.on[key]) for key, on in held.on.items()]
        found = self.milp.solve(seconds, terms)
        if found is None:
            return np.inf, None
        least, x = found
        series = (
            {key: np.resize(x[columns], self.site.steps) for key, columns in part.items()}
            for part in (at.on, at.level, at.given, at.taken)
        )
        return least, Schedule({key: x[column].item() for key, column in at.size.items()}, *series)

    def _bought(self, most: float, price: float, table: CostTable, machines: int = 1) -> np.ndarray:
        """A size at its price, or on one straight piece of its table."""
        milp = self.milp
        size = milp.columns(1, most, 0.0 if table else self.annuity * price)
        if table:
            sizes, costs = np.transpose([row for piece in pairwise(table) for row in piece])
            weights = milp.columns(sizes.size, cost=self.annuity * machines * costs)
            chosen = milp.columns(len(table) - 1, 1, whole=True)
            milp.equal([(1, weights[::2]), (1, weights[1::2]), (-1, chosen)])
            milp.at_most([(1, chosen)], 1, summed=True)
            milp.equal([(-1, size), *zip(machines * sizes, weights[:, None], strict=True)])
        return size

    def _design(self, node: str) -> None:
        milp, site = self.milp, self.site
        size = {unit.name: self.at.size[node, unit.name] for unit in site.parts}
        for unit in site.units:
            milp.at_most([(1, size[part.name]) for part in unit.parts], _largest(site, unit))
            for larger, smaller in pairwise(unit.parts):
                milp.at_most([(1, size[smaller.name]), (-1, size[larger.name])])
            if unit.mode_of:
                milp.equal([(1, size[unit.name]), (-unit.mode_size, size[unit.mode_of])])
                modes = [(1, self.at.on[node, name]) for name in (unit.name, unit.mode_of)]
                milp.at_most(modes, unit.machines)
        if site.reserve:
            outputs = [(1, self.at.given[node, name, "heat"]) for name in size]
            running = [(-1, self._active[node, name]) for name in size]
            milp.at_most([*outputs, *running], -site.reserve)
        firm = [(-unit.firm_heat, size[unit.name]) for unit in site.parts]
        for out in site.parts if site.firm else ():  # of a free size
            milp.at_most([*firm, (out.firm_heat / out.machines, size[out.name])], -site.firm)

    def _unit(self, node: str, unit: Unit) -> None:
        milp, steps, key = self.milp, self.steps, (node, unit.name)
        most = _largest(self.site, unit)
        size = self.at.size[key] = self._bought(most, unit.price, unit.cost_table, unit.machines)
        on = milp.columns(steps, self.site.available(unit)[:steps], whole=True)
        self.at.on[key] = on
        active = milp.columns(steps, cost=unit.running_cost * self.site.step)
        self._active[key] = active
        bought = milp.columns(1, unit.machines, self.annuity * unit.purchase, whole=True)
        if unit.catalogue_size:
            milp.equal([(1, size), (-unit.catalogue_size, bought)])
            milp.equal([(1, active), (-unit.catalogue_size, on)])
        else:
            milp.at_most([(1, size), (-most / unit.machines, bought)])
            self._equal_machines(unit, size, on, active, most)
        output = self._curve(node, unit, size, active)
        self._minimum_times(unit, active, size, unit.start_cost)
        self._minimum_times(unit, on, bought, 0.0)
        if unit.ramp:  # of one machine
            for now, then in ((0, 1), (1, 0)):
                change = [(1, np.roll(output, now)), (-1, np.roll(output, then))]
                milp.at_most([*change, (1 - unit.ramp, np.roll(active, then)), (-1, size)])

    def _equal_machines(
        self, unit: Unit, size: np.ndarray, on: np.ndarray, active: np.ndarray, most: float
    ) -> None:
        """For each count of running machines, a binary and the size if that count is chosen."""
        milp, counts = self.milp, range(unit.machines + 1)
        chosen = [milp.columns(self.steps, 1, whole=True) for _ in counts]
        sizes = [milp.columns(self.steps) for _ in counts]
        milp.equal([(1, each) for each in chosen], 1)
        milp.equal([(-1, size), *((1, each) for each in sizes)])
        milp.equal([(-1, on), *zip(counts, chosen, strict=True)])
        milp.equal([(-unit.machines, active), *zip(counts, sizes, strict=True)])
        for binary, each in zip(chosen, sizes, strict=True):
            milp.at_most([(1, each), (-most, binary)])

    def _curve(self, node: str, unit: Unit, size: np.ndarray, active: np.ndarray) -> np.ndarray:
        """Flows as weights on the curve's points. Returns the output."""
        milp, site, points = self.milp, self.site, unit.points
        weights = [milp.columns(self.steps) for _ in points[unit.carrier]]
        milp.equal([(-1, active), *((1, weight) for weight in weights)])
        convex = (np.diff(np.diff(points[unit.fuel]) / np.diff(points[unit.carrier])) >= 0).all()
        if not convex or len(unit.curve) > 1 or site.tariff == "negative":
            most = _largest(site, unit)
            pieces = [milp.columns(self.steps, 1, whole=True) for _ in weights[1:]]
            milp.equal([(1, piece) for piece in pieces], 1)
            for point, weight in enumerate(weights):
                beside = pieces[max(point - 1, 0) : point + 1]
                milp.at_most([(1, weight), *((-most, piece) for piece in beside)])
        for carrier, values in points.items():
            flow = milp.columns(self.steps)
            terms: list[Term] = [(-1, flow), *zip(values, weights, strict=True)]
            if carrier == unit.fuel:
                terms += [(unit.standby, size), (-unit.standby, active)]
            milp.equal(terms)
            side = self.at.taken if carrier == unit.fuel else self.at.given
            side[node, unit.name, carrier] = flow
        return self.at.given[node, unit.name, unit.carrier]

    def _minimum_times(
        self, unit: Unit, running: np.ndarray, built: np.ndarray, price: float
    ) -> None:
        milp = self.milp
        started, stopped = milp.columns(self.steps, cost=price), milp.columns(self.steps)
        milp.equal([(1, started), (-1, stopped), (-1, running), (1, np.roll(running, 1))])
        up, down = (range(self.site.steps_in(hours)) for hours in (unit.min_up, unit.min_down))
        milp.at_most([(-1, running), *((1, np.roll(started, ago)) for ago in up)])
        milp.at_most([(1, running), (-1, built), *((1, np.roll(stopped, ago)) for ago in down)])

    def _markets(self, node: str) -> None:
        site, steps = self.site, self.steps
        for market in site.markets:
            flow = self.milp.columns(steps, cost=site.step * market.price[:steps])
            side = self.at.given if market.gives else self.at.taken
            side[node, market.name, market.carrier] = flow
        if site.peak_charge:
            bill = site.bill[:steps]
            days = np.bincount(bill) * site.step / 24
            peak = self.milp.columns(days.size, cost=site.peak_charge * days)
            self.milp.at_most([(1, self.at.given[node, "grid", "power"]), (-1, peak[bill])])

    def _store(self, node: str) -> None:
        milp, at, step = self.milp, self.at, self.site.step
        size = at.size[node, "store"] = self._bought(
            np.inf, STORE_PRICE, self.site.store_cost_table
        )
        level = at.level[node, "store"] = milp.columns(self.steps)
        given = at.given[node, "store", "heat"] = milp.columns(self.steps)
        taken = at.taken[node, "store", "heat"] = milp.columns(self.steps)
        kept = ((1 - STORE_LOSS) ** step, np.roll(level, 1))
        milp.equal([kept, (step, taken), (-step, given), (-1, level)])
        milp.at_most([(1, level), (-1, size)])

    def _pipe(self, name: str, start: str, end: str) -> None:
        milp, at = self.milp, self.at
        size = at.size[start, name] = milp.columns(1, 2 * self.site.peak, self.annuity * PIPE_PRICE)
        for here, there in ((start, end), (end, start)):
            sent = at.taken[here, name, "heat"] = milp.columns(self.steps)
            arrived = at.given[there, name, "heat"] = milp.columns(self.steps)
            milp.equal([(PIPE_EFFICIENCY, sent), (-1, arrived)])
            milp.at_most([(1, sent), (-1, size)])

    def _balances(self, nodes: list[str]) -> None:
        site, at = self.site, self.at
        terms = defaultdict(list)
        for sign, flows in ((1, at.given), (-1, at.taken)):
            for (node, _, carrier), flow in flows.items():
                terms[node, carrier].append((sign, flow))
        for key, flows in terms.items():
            self.milp.equal(flows, site.demand[key][: self.steps] if key in site.demand else 0.0)
        if site.carbon_cap:
            emitted = [
                (market.carbon, at.given[node, market.name, market.carrier])
                for node in nodes
                for market in site.markets
                if market.carbon
            ]
            heat = sum(site.demand[node, "heat"][: self.steps].sum() for node in nodes)
            self.milp.at_most(emitted, site.carbon_cap * heat, summed=True)
