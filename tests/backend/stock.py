"""What unpatched Calliope builds. This runs in a process that never imports the plugin."""

import gc
import pickle
import subprocess
import sys
from pathlib import Path

import calliope
import highspy
import numpy as np
import pandas as pd
import pyparsing
from calliope.backend import HighsBackendModel
from calliope.schemas.config_schema import Build
from calliope.schemas.math_schema import CalliopeBuildMath
from scipy import sparse


def from_stock(folder, **jobs):
    """For each name, what the function of that job's first item gives for the other items."""
    path = folder / "stock.pickle"
    path.write_bytes(pickle.dumps({name: (f.__name__, *rest) for name, (f, *rest) in jobs.items()}))
    done = subprocess.run([sys.executable, __file__, path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return pickle.loads(path.read_bytes())


def some_point(size):
    return np.random.default_rng(0).choice([0.0, 1e-12, 1.0, 2.5, 7.0], size)


def whole_model(*arguments):
    """Of `read_yaml`'s arguments: the inputs, the matrix, and the results at `some_point`."""
    model = calliope.read_yaml(*arguments)
    model.build(backend="highs")
    return _described(model.backend, model.inputs, model.config.solve.zero_threshold)


def from_inputs(inputs, math, config):
    """The same of a model that has been read already, which is quicker."""
    backend = HighsBackendModel(inputs, math, config.build)
    backend.add_optimisation_components()
    return _described(backend, inputs, config.solve.zero_threshold)


def _described(backend, inputs, zero_threshold):
    solution = highspy.HighsSolution()
    lp, matrix = _matrix(backend)
    solution.col_value, solution.value_valid = some_point(lp.num_col_), True
    backend._instance.setSolution(solution)
    return {
        "inputs": inputs,
        "columns": {name: _numbers(array) for name, array in backend.variables.items()},
        "rows": {name: _numbers(array) for name, array in backend.constraints.items()},
        "matrix": matrix,
        "row_lower": np.array(lp.row_lower_),
        "row_upper": np.array(lp.row_upper_),
        "lower": np.array(lp.col_lower_),
        "upper": np.array(lp.col_upper_),
        "integer": np.array([int(kind) for kind in lp.integrality_] or [0] * lp.num_col_),
        "cost": np.array(lp.col_cost_),
        "offset": lp.offset_,
        "results": backend.load_results(True, zero_threshold),
    }


def each_constraint(inputs, math, constraints):
    """Each one's rows by their labels, with their bounds last; None if Calliope refuses it."""
    backend = HighsBackendModel(inputs, CalliopeBuildMath(**math), Build())
    backend.add_optimisation_components()
    numbers = []
    for i, constraint in enumerate(constraints):
        try:
            backend.add_constraint(f"random_{i}", constraint)
            numbers.append(_numbers(backend._dataset[f"random_{i}"]))
            del backend._dataset[f"random_{i}"]
        except Exception:
            numbers.append(None)
    lp, matrix = _matrix(backend)
    table = np.column_stack([matrix.toarray(), lp.row_lower_, lp.row_upper_])
    return [None if one is None else (one >= 0, table[one.values[one >= 0]]) for one in numbers]


def _matrix(backend):
    backend._instance.ensureColwise()
    lp = backend._instance.getLp()
    entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    return lp, sparse.csc_array(entries, shape=(lp.num_row_, lp.num_col_))


def _numbers(members):
    exists, index = pd.notna(members.values), np.full(members.shape, -1)
    index[exists] = [member.index for member in members.values[exists]]
    return members.copy(data=index).drop_attrs()


if __name__ == "__main__":
    gc.disable()
    pyparsing.ParserElement.enable_packrat(None, force=True)  # a larger cache halves the time
    file = Path(sys.argv[1])
    asked = pickle.loads(file.read_bytes())
    answers = {name: globals()[job](*arguments) for name, (job, *arguments) in asked.items()}
    assert "calliope_ext" not in sys.modules
    file.write_bytes(pickle.dumps(answers))
