"""Machines that heat or cool, against trying every machine's every mode in every timestep."""

from dataclasses import dataclass
from itertools import groupby, pairwise, product

import numpy as np
import pandas as pd
import pytest
import yaml

from calliope_ext import read_model, read_prepared, read_result
from calliope_ext.curves import read_curve
from calliope_ext.errors import InputError, Note, PartLoadWarning
from tests.cases import Cases, cost, cost_at, during, of, sink, solved_apart, supply

pytestmark = pytest.mark.filterwarnings("ignore:.*is not physical")

OFF, HEAT, COLD = 0, 1, 2
NEEDS = {HEAT: [90, 50, 0, 60], COLD: [0, 40, 32, 0]}
FUEL = {HEAT: (0.1, 0.3), COLD: (0.05, 0.4)}  # at no load, and for each unit of load
SIZES = {HEAT: 1.0, COLD: 0.8}
LEAST, BACKUP, MOST, RENT = 0.5, 3.0, 120, 0.5


@dataclass(frozen=True)
class Pump:
    machines: int = 1
    own_sizes: bool = False
    size: float | None = None
    start: float = 0.0
    up: int = 1
    down: int = 1
    standby: float = 0.0
    available: tuple[int, ...] | None = None

    def least_cost(self, designs=None):
        """Every optimum is a whole number of fives: a need, or twice one, or their difference."""
        sizes = np.array(designs or list(self._designs()), float)
        states = list(product((OFF, HEAT, COLD), repeat=self.machines))
        steps = [{state: self._hour(sizes, state, t) for state in states} for t in range(4)]
        best = np.inf
        for each in product(*map(self._schedules, range(self.machines))):
            by_step = zip(steps, zip(*each, strict=True), strict=True)
            starts = [sum(SIZES[b] for a, b in pairwise(one) if b and a != b) for one in each]
            best = np.minimum(
                best, sum(at[state] for at, state in by_step) + self.start * sizes @ starts
            )
        return (best + RENT * sizes.sum(axis=1)).min()

    def _designs(self):
        if self.size:
            return [(0, 0), (0, self.size), (self.size, self.size)]
        sizes = product(np.arange(0, MOST + 1, 2.5), repeat=self.machines)
        fitting = (one for one in sizes if sum(one) <= MOST and one[0] >= one[-1])
        return (one for one in fitting if self.own_sizes or one[0] == one[-1])

    def _schedules(self, machine):
        may = [n > self.machines - 1 - machine for n in self.available or [2] * 4]
        for states in product((OFF, HEAT, COLD), repeat=4):
            runs = [(state, len(list(own))) for state, own in groupby(states)]
            ends = np.cumsum([length for _, length in runs])
            long_enough = all(
                length >= (self.up if state else self.down) or (state and not may[end])
                for (state, length), end in zip(runs[1:-1], ends[1:-1], strict=True)
            )
            rests = self.down == 1 or all(not (a and b) for (a, _), (b, _) in pairwise(runs))
            if long_enough and rests and all(may[t] or not states[t] for t in range(4)):
                yield states

    def _hour(self, sizes, state, t):
        total = self.standby * sizes @ np.equal(state, OFF)
        for mode, (idle, slope) in FUEL.items():
            active = SIZES[mode] * sizes @ np.equal(state, mode)
            made = np.minimum(active, NEEDS[mode][t])
            spent = idle * active + slope * made + BACKUP * (NEEDS[mode][t] - made)
            total = total + np.where(LEAST * active <= NEEDS[mode][t] + 1e-9, spent, np.inf)
        return total

    def keys(self):
        """Those of the host, and those of its mode."""
        both = {"part_load_min_up": self.up, "part_load_min_down": self.down}
        if self.start:
            both["cost_part_load_start"] = cost(self.start)
        host = both | {
            "cost_flow_cap": cost(RENT, "heat"),
            "cost_depreciation_rate": cost(8760 / 4),
        }
        if self.size:
            host |= {"cap_method": "integer", "purchased_units_max": self.machines}
            host["flow_cap_per_unit"] = of("heat", self.size)
        else:
            host["flow_cap_max"] = of("heat", MOST)
            host["part_load_machines_max" if self.own_sizes else "part_load_machines"] = (
                self.machines
            )
        if self.standby:
            host["part_load_standby"] = of("fuel", self.standby)
        if self.available:
            host["part_load_available"] = during(self.available)
        return host, both


KINDS = {"one": {}, "equal": {"machines": 2}, "own": {"machines": 2, "own_sizes": True}}
KINDS["catalogue"] = {"machines": 2, "size": 45}
RULES = {
    "free": {},
    "start": {"start": 0.9},
    "up": {"up": 2},
    "down": {"down": 2},
    "standby": {"standby": 0.3},
    "outage": {"available": (2, 1, 2, 1)},
}
PUMPS = {
    f"{kind}_{rule}": Pump(**KINDS[kind], **RULES[rule])
    for kind, rule in product(KINDS, RULES)
    if (kind, rule) != ("one", "outage")
}


def written(folder, pumps):
    cases = Cases(folder)
    curves = {m: f"load,fuel\n{LEAST},{a + b * LEAST}\n1,{a + b}\n" for m, (a, b) in FUEL.items()}
    cases.tech("pump", curves[HEAT])
    cases.model["techs"]["pump"]["name"] = "Heat pump"
    mode = {"part_load_mode_of": "pump", "part_load_mode_size": SIZES[COLD]}
    cases.tech("cooler", curves[COLD], carrier_out="cold", **mode)
    cases.model["techs"] |= {
        "backup": supply("heat", BACKUP),
        "ice": supply("cold", BACKUP),
        "rooms": sink("cold"),
    }
    for name, pump in pumps.items():
        host, mode = pump.keys()
        cases.node(name, NEEDS[HEAT], pump=host, cooler=mode, backup=None, ice=None, rooms=None)
        cases.demand[name, "rooms"] = NEEDS[COLD]
    return cases


def test_every_kind_of_machine_under_every_rule_equals_enumeration(tmp_path):
    model = read_model(written(tmp_path, PUMPS).write()).fit().to_calliope()
    expected = {name: pump.least_cost() for name, pump in PUMPS.items()}
    assert solved_apart(model) == pytest.approx(expected)
    for rule in list(RULES)[1:]:
        kinds = [kind for kind in KINDS if f"{kind}_{rule}" in expected]
        assert any(expected[f"{kind}_{rule}"] > expected[f"{kind}_free"] + 1 for kind in kinds)


EVERY = Pump(machines=2, own_sizes=True, start=0.2, standby=0.1, available=(2, 2, 2, 1))


@pytest.fixture(scope="module")
def every(tmp_path_factory):
    cases = written(tmp_path_factory.mktemp("every"), {"site": EVERY})
    return read_model(cases.write()).fit()


def test_a_solve_keeps_its_cost_ex_post_and_reports_one_machine(every, tmp_path):
    result = every.solve(gap=0)
    findings = result.expost()
    expected = EVERY.least_cost()
    assert (result.summary.objective, findings.true_cost) == pytest.approx((expected, expected))
    assert findings.nonlinear_extra == pytest.approx(0, abs=1e-6)
    result.save(tmp_path, report=True)
    assert set(pd.read_csv(tmp_path / "design.csv").tech) == {"pump"}
    hours = pd.read_excel(tmp_path / "results.xlsx", "Duty")
    assert set(hours.Mode) == {"heat", "cold"}
    assert set(hours.Tech) == {"Heat pump, no. 1", "Heat pump, no. 2"}
    stored = read_result(tmp_path)
    fuel = -stored.flows["site", "pump", "fuel"].sum()
    seasonal = stored.efficiencies.seasonal["site", "pump", "heat", "fuel"]
    assert seasonal == pytest.approx(stored.flows["site", "pump", "heat"].sum() / fuel)


def test_a_held_design_gives_the_mode_its_size_even_above_the_limit(every):
    design = pd.DataFrame({"tech": "pump", "machine": [1, 2], "capacity": [100, 40]})
    with pytest.warns(PartLoadWarning, match="held at 140"):
        held = every.solve(gap=0, design=design)
    assert held.summary.objective == pytest.approx(EVERY.least_cost([(100, 40)]))
    with pytest.raises(InputError, match="`cooler` is a mode of `pump`"):
        every.solve(design=pd.DataFrame({"tech": ["cooler"], "capacity": [50]}))


def test_a_true_gap_and_a_prepared_model_give_the_same_cost(every, tmp_path):
    expected = EVERY.least_cost()
    assert every.solve(true_gap=1e-6).summary.true_cost == pytest.approx(expected)
    every.write(tmp_path / "prepared.yaml")
    again = read_prepared(tmp_path / "prepared.yaml").to_calliope()
    assert solved_apart(again)["site"] == pytest.approx(expected)


def test_a_mode_takes_the_limit_that_is_derived_for_its_host(tmp_path):
    cases = written(tmp_path, {"site": Pump()})
    del cases.model["nodes"]["site"]["techs"]["pump"]["flow_cap_max"]
    with pytest.warns(Note, match="`pump` at `site` has no `flow_cap_max`"):
        result = read_model(cases.write()).fit().solve(gap=0)
    assert result.summary.objective == pytest.approx(Pump().least_cost())


def test_operate_mode_runs_given_machines_in_one_mode_at_a_time(tmp_path):
    pumps = {"equal": Pump(machines=2, standby=0.1), "catalogue": Pump(machines=2, size=45)}
    cases = written(tmp_path, pumps)
    for name, given in [
        ("equal", {"flow_cap": of("heat", 90)}),
        ("catalogue", {"purchased_units": 2}),
    ]:
        cases.model["nodes"][name]["techs"]["pump"] |= given
    cases.model["config"] |= {
        "init": {"mode": "operate"},
        "build": {"operate": {"window": "2h", "horizon": "2h"}},
    }
    result = read_model(cases.write()).fit().solve(gap=0)
    costs = result.outputs.cost.sum(["techs", "costs"]).to_series().to_dict()
    expected = {name: pump.least_cost([(45, 45)]) - RENT * 90 for name, pump in pumps.items()}
    assert costs == pytest.approx(expected)


def test_at_constant_efficiency_the_modes_share_the_capacity(tmp_path):
    """The second hour needs 50 for heat and 40 / 0.8 for cold."""
    model = read_model(written(tmp_path, {"site": Pump()}).write())
    with pytest.warns(Note, match="may split a timestep"):
        result = model.fit(method="sve").solve(gap=0)
    assert result.design.capacity.tolist() == pytest.approx([100])
    assert cost_at(result, "site") == pytest.approx(RENT * 100 + 0.4 * 200 + 0.45 * 72)


def test_n_plus_1_counts_a_machine_for_each_carrier_but_only_once_for_one(tmp_path):
    cases = written(tmp_path, {"summer": Pump(machines=2), "winter": Pump(machines=2)})
    cases.model["nodes"]["summer"]["firm_demand"] = of("cold", 44)
    cases.model["nodes"]["winter"]["firm_demand"] = of("heat", 70)
    cases.model["nodes"]["winter"]["techs"]["pump"]["flow_cap_max"] = of("heat", 200)
    second = {"part_load_mode_of": "pump", "part_load_mode_size": 0.9}
    cases.tech("boost", "load,fuel\n0.5,1\n1,2\n", **second)
    cases.model["nodes"]["winter"]["techs"]["boost"] = None
    result = read_model(cases.write()).fit().solve(gap=0)
    sizes = result.design.set_index("node").capacity.to_dict()
    assert sizes == pytest.approx({"summer": 2 * 44 / 0.8, "winter": 2 * 70})


def test_the_message_on_a_table_with_two_cops_gives_a_model_with_the_ratings_of_both(tmp_path):
    cases = Cases(tmp_path)
    cases.model["techs"] |= {"grid": supply("electricity", 1), "rooms": sink("cooling")}
    (tmp_path / "sheet.csv").write_text(
        "Load (%),Heating capacity (kW),Heating COP,Cooling capacity (kW),Cooling COP\n"
        "50,160,4,150,3\n100,320,4,300,3\n"
    )
    with pytest.raises(InputError) as refusal:
        read_curve(tmp_path / "sheet.csv")
    _, *files, techs = str(refusal.value).split("\n\n")
    for text in files:
        (tmp_path / text.split()[1]).write_text(text)
    cases.model["techs"] |= yaml.safe_load(techs)
    bought = {"flow_cap_max": of("heat", 900), "cost_flow_cap": cost(1, "heat"), "lifetime": 1}
    cases.node("site", [300, 0], heat_pump=bought, heat_pump_cooling=None, rooms=None)
    cases.demand["site", "rooms"] = [0, 300]
    with pytest.warns(Note, match="0.9375 times the capacity .* rated at 300 and 320 kW"):
        result = read_model(cases.write()).fit().solve(gap=0)
    assert result.design.capacity.tolist() == pytest.approx([320])
    assert result.flows["site", "grid", "electricity"].tolist() == pytest.approx([75, 100])


def test_what_belongs_to_the_host_is_refused_on_a_mode(tmp_path):
    wrong = {
        "is no other active tech with a curve at this node. Did you mean `pump`": {
            "part_load_mode_of": "pmup"
        },
        "Give this mode's capacity": {"part_load_mode_size": 0},
        "is bought with it. Move `cost_flow_cap`": {"cost_flow_cap": cost(1), "lifetime": 9},
        "a machine that is off is in no mode": {"part_load_standby": of("fuel", 0.1)},
        "Remove its own `part_load_machines`": {"part_load_machines": 3},
        "only if that tech has one": {"flow_cap_per_unit": 30},
    }
    cases = written(tmp_path, {f"n{k}": Pump() for k in range(len(wrong))})
    for k, keys in enumerate(wrong.values()):
        cases.model["nodes"][f"n{k}"]["techs"]["cooler"] |= keys
    with pytest.raises(InputError) as refusal:
        read_model(cases.write())
    assert [text for text in wrong if text not in str(refusal.value)] == []
