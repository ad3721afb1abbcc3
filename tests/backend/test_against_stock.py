"""The inputs, the matrix and the results are those of unpatched Calliope in another process."""

import warnings
from pathlib import Path

import calliope
import numpy as np
import pytest
import xarray as xr
from calliope.io import read_rich_yaml
from calliope.schemas.config_schema import Build
from calliope.schemas.math_schema import CalliopeBuildMath

import calliope_ext
from calliope_ext.backend import bridge
from calliope_ext.backend.arrays.backend import ArrayBackend
from calliope_ext.backend.arrays.built import BuiltMatrix
from calliope_ext.backend.arrays.linear import Unsupported
from calliope_ext.backend.columns import NO_COLUMN, columns, constraints, rows, variables
from calliope_ext.backend.patches import quick_calliope
from calliope_ext.model.math_library import library, names_in
from tests.backend import random_math, stock
from tests.cases import CHP, CONVEX, WAVY, Cases, cost, during, of, sink
from tests.marks import slow
from tests.tariffs.sites import every_part

STORE = {"base_tech": "storage", "carrier_in": "heat", "storage_loss": 0.01, "storage_initial": 0.4}
OWN_DATA = {
    "group_of": {"data": ["a", "a", "b"], "index": ["grid", "plain", "pair"], "dims": "techs"},
    "group_max": {"data": [500, 600], "index": ["a", "b"], "dims": "groups"},
    "hourly_max": {"data": [1, 2], "index": [0, 12], "dims": "hour"},
    "share": {"data": 0.3, "index": "pair", "dims": "techs"},
    "partner": {"data": ["pair", "grid"], "index": ["plain", "pair"], "dims": "techs"},
    "rival": {"data": ["pair", "grid"], "index": ["site", "shed"], "dims": "nodes"},
}


def prepared(cases, units):
    """All units at one node, since stock Calliope takes long to read each."""
    for name, (curve, keys) in units.items():
        cases.tech(name, curve, **keys)
    cases.model["nodes"]["site"]["techs"] |= dict.fromkeys(units)
    calliope_ext.read_model(cases.write()).fit().write(cases.folder / "prepared.yaml")
    return cases.folder / "prepared.yaml"


def sizing(folder):
    """Units of each kind on typical days, with own math. A new file of math/ needs a unit here."""
    cases = Cases(folder, step="12h")
    days = ["2030-01-01", "2030-01-02", "2030-01-03"]
    cases.model["config"]["init"] |= {"time_cluster": "like"}
    cases.model["config"]["build"] = {"ensure_feasibility": True}
    like = {"data": [days[0], days[1], days[0]], "index": days, "dims": "datesteps"}
    cases.model["data_definitions"] = {"like": like, **OWN_DATA}
    own = read_rich_yaml(Path(__file__).with_name("own_math.yaml")).as_dict()
    cases.math(own, "milp", "storage_inter_cluster")
    cases.tech("store", None, **STORE, cyclic_storage=False)
    cases.model["techs"]["dump"] = sink("steam")
    cases.node("site", [30, 80, 0, 55, 30, 80], store=None, dump=None)
    cases.node("shed", [1, 2, 3, 4, 5, 6])
    free = {"flow_cap_max": of("heat", 100)}
    bought = {"cap_method": "integer", "purchased_units_max": 2, "integer_dispatch": True}
    plant = {
        "part_load_min_up": 24,
        "part_load_min_down": 24,
        "part_load_standby": of("fuel", 0.05),
        "cost_part_load_start": cost(0.2),
        "flow_ramping": of("heat", 0.01),
        "flow_out_min_relative": 0.3,
    }
    turbine = {"carrier_out": ["heat", "steam"], "part_load_carrier": "heat"}
    bleeding = turbine | {"part_load_loss_factor": of("steam", 0.15)}
    out = {"part_load_available": during([None, 1], "12h"), "cost_part_load_running": cost(0.1)}
    singly = {"part_load_machines_max": 2, "cap_method": "integer", "lifetime": 20}
    source, mixed = {"base_tech": "supply", "carrier_in": None}, {"carrier_in": ["fuel", "steam"]}
    units = {
        "plain": (CONVEX, free | plant | {"part_load_formulation": "bounds"}),
        "pair": (WAVY, free | plant | {"part_load_machines": 2}),
        "bought": (WAVY, bought | plant | {"flow_cap_per_unit": of("heat", 40)}),
        "grids": (CHP, free | turbine | {"part_load_formulation": "triangles"}),
        "turbine": (CONVEX, free | bleeding),
        "constant": (CONVEX, bleeding | out | {"part_load_method": "sve", "part_load_machines": 2}),
        "own": (WAVY, free | plant | out | singly | {"cost_flow_cap_curve": "price.csv"}),
        "sourced": (CONVEX, free | source | {"part_load_machines_max": 2}),
        "mixed": (CONVEX, free | plant | out | mixed | {"part_load_machines": 2}),
    }
    (folder / "price.csv").write_text("size,monetary\n10,10\n20,15\n30,20.01\n90,30\n")
    cases.model["techs"]["store"] |= {"cost_storage_cap_curve": "price.csv", "lifetime": 20}
    cases.model["nodes"]["site"]["firm_demand"] = of("heat", 50)
    with pytest.warns(calliope_ext.PartLoadWarning, match="`mixed`.*any mix of them will do"):
        return prepared(cases, units)


def modes_and_reserve(folder):
    """Each kind of machine with a second mode, and each kind of tech that holds reserve."""
    cases = Cases(folder, step="12h")
    days = ["2030-01-01", "2030-01-02"]
    cases.model["config"]["init"] |= {
        "time_cluster": "like",
        "extra_math": ["storage_inter_cluster"],
    }
    cases.model["data_definitions"] = {"like": {"data": days, "index": days, "dims": "datesteps"}}
    cases.model["techs"]["rooms"] = sink("cold")
    cases.node("site", [30, 80, 0, 55], rooms=None)
    cases.model["nodes"]["site"]["reserve_demand"] = of("heat", 10)
    times = {"part_load_min_up": 24, "part_load_min_down": 24}
    host = times | {"flow_cap_max": of("heat", 100), "part_load_standby": of("fuel", 0.05)}
    host["part_load_available"] = during([None, 1], "12h")
    kinds = {
        "equal": {"part_load_machines": 2},
        "own": {"part_load_machines_max": 2},
        "constant": {"part_load_method": "sve", "part_load_machines": 2},
    }
    sun = {"base_tech": "supply", "carrier_in": None, "source_use_max": 5, "reserve_share": 1}
    units = {"store": (None, STORE), "sun": (None, sun), "kettle": (None, {"reserve_share": 1})}
    for name, keys in kinds.items():
        mode = {"carrier_out": "cold", "part_load_mode_of": name, "part_load_mode_size": 0.8}
        units |= {name: (CONVEX, host | keys), f"{name}_cooling": (CONVEX, times | keys | mode)}
    with warnings.catch_warnings(action="ignore", category=calliope_ext.PartLoadWarning):
        return prepared(cases, units)


def operating(folder):
    cases = Cases(folder)
    cases.model["config"]["init"]["mode"] = "operate"
    cases.node("site", [30, 80, 0])
    return prepared(cases, {"given": (WAVY, {"flow_cap": of("heat", 100)})})


def weighted(folder):
    """Stores under own weights, with which no model can be prepared."""
    cases = Cases(folder)
    cases.model["data_definitions"] = {"timestep_weights": during([3, 3, 0, 7, 7])}
    cases.tech("cyclic", None, **STORE, cyclic_storage=True)
    cases.tech("open", None, **STORE, cyclic_storage=False)
    cases.node("site", [3, 8, 0, 5, 3], cyclic=None, open=None)
    return cases.write()


def daily(folder):
    """A store on typical days that nothing joins."""
    cases = Cases(folder, step="12h")
    cases.model["config"]["init"]["time_cluster"] = "like"
    days = ["2030-01-01", "2030-01-02"]
    cases.model["data_definitions"] = {"like": {"data": days, "index": days, "dims": "datesteps"}}
    cases.add("store", None, [3, 8, 0, 5], **STORE)
    return cases.write()


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    """Each model's prepared file if it has one, and the model as built here."""
    writers = {"sizing": sizing, "operating": operating, "tariffs": every_part}
    writers["modes"] = modes_and_reserve
    paths = {name: write(tmp_path_factory.mktemp(name)) for name, write in writers.items()}
    with quick_calliope():
        built = {name: (path, calliope.read_yaml(path)) for name, path in paths.items()}
    with warnings.catch_warnings(action="ignore", category=calliope_ext.PartLoadWarning):
        for write in (weighted, daily):
            fitted = calliope_ext.read_model(write(tmp_path_factory.mktemp("m"))).fit()
            built[write.__name__] = None, fitted.to_calliope()
    return {name: (path, model, bridge.build(model)) for name, (path, model) in built.items()}


@quick_calliope()
def random_rows(constraints):
    """Those constraints that the arrays build, with what `stock.each_constraint` should give."""
    inputs = ArrayBackend(
        random_math.inputs(), CalliopeBuildMath(**random_math.MATH), Build()
    ).inputs
    found = []
    for constraint in constraints:
        math = CalliopeBuildMath(**random_math.MATH, constraints={"random": constraint})
        try:
            built = BuiltMatrix(inputs, math, Build())
        except Unsupported:
            continue
        numbers = built.constraints["random"].numbers()
        table = np.column_stack([built.matrix.toarray(), built.row_lower, built.row_upper])
        if np.isfinite(built.matrix.data).all() and not np.isnan(table).any():  # or it is refused
            found.append((constraint, numbers >= 0, table[numbers.values[numbers.values >= 0]]))
    return found


@pytest.fixture(scope="module")
def expressions():
    return random_rows([*random_math.TRAPS, *random_math.constraints(seed=0, count=30)])


FIRST, FURTHER = ["sizing", "weighted"], ["operating", "tariffs", "daily", "modes"]
"""Stock Calliope takes seconds to parse the math of even the smallest model."""


def job(path, model, _):
    if path:
        return stock.whole_model, path
    return stock.from_inputs, model.inputs, model.math.build, model.config


@pytest.fixture(scope="module")
def expected(models, expressions, tmp_path_factory):
    jobs = {name: job(*models[name]) for name in FIRST}
    each = [constraint for constraint, *_ in expressions]
    jobs["random"] = stock.each_constraint, random_math.inputs(), random_math.MATH, each
    return stock.from_stock(tmp_path_factory.mktemp("stock"), **jobs)


@pytest.fixture(scope="module")
def further(models, tmp_path_factory):
    jobs = {name: job(*models[name]) for name in FURTHER}
    return stock.from_stock(tmp_path_factory.mktemp("stock"), **jobs)


@pytest.mark.parametrize("name", [*FIRST, *slow(*FURTHER)])
def test_a_model_is_read_built_and_postprocessed_as_by_stock_calliope(models, name, request):
    _, model, problem = models[name]
    theirs = request.getfixturevalue("expected" if name in FIRST else "further")[name]
    xr.testing.assert_equal(model.inputs, theirs["inputs"])
    assert set(variables(model)) == set(theirs["columns"])
    assert constraints(model) == list(theirs["rows"])
    for numbers in (columns, rows):
        for part, array in theirs[numbers.__name__].items():
            xr.testing.assert_equal(numbers(model, part), array)
    assert abs(problem.matrix - theirs["matrix"]).max() < 1e-9
    for part in ("row_lower", "row_upper", "lower", "upper", "offset"):
        assert getattr(problem, part) == pytest.approx(theirs[part], rel=1e-12)
    assert problem.integer.tolist() == theirs["integer"].astype(bool).tolist()
    # highspy takes the differences of a cumulative sum, which holds the penalties too.
    assert problem.cost == pytest.approx(theirs["cost"], abs=1e-14 * abs(problem.cost).sum())
    results = bridge.results_at(model, stock.some_point(problem.cost.size))
    xr.testing.assert_allclose(results, theirs["results"], rtol=1e-9)
    assert not model.backend.handed_over


def test_those_models_hold_every_part_of_every_math_file(models):
    built = set()
    for _, model, problem in models.values():
        built |= {name for name in constraints(model) if (rows(model, name) != NO_COLUMN).any()}
        built |= set(bridge.results_at(model, np.ones(problem.cost.size)))
    parts = {
        (title, name)
        for title, file in library().items()
        for name in names_in(file, "variables", "global_expressions", "constraints")
    }
    assert parts
    assert not {(title, name) for title, name in parts if name not in built}


def test_random_expressions_give_stock_calliopes_rows(expressions, expected):
    compared = []
    for (constraint, members, table), theirs in zip(expressions, expected["random"], strict=True):
        if theirs is not None:  # it refuses a row without a variable, and an empty sum
            compared.append(constraint)
            assert members.equals(theirs[0].variable), constraint
            assert table == pytest.approx(theirs[1]), constraint
    assert compared[: len(random_math.TRAPS)] == random_math.TRAPS
    assert len(compared) >= len(random_math.TRAPS) + 15
