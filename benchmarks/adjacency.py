"""The logarithmic encoding of `sos2` beside the incremental one, on HiGHS alone.

    python benchmarks/adjacency.py [--docs]

The model is the tutorial's day with two chillers, given an undulating curve.
"""

import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import measurements
import numpy as np

from calliope_ext import read_model
from calliope_ext.backend import bridge
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.highs import Solver
from calliope_ext.model.definitions import binary_choices

MODEL = Path(__file__).parents[1] / "examples/chiller/model.yaml"
SEEDS = range(3)
ENCODINGS = {
    "logarithmic": binary_choices._codes,
    "incremental": lambda stretches: np.tri(stretches, stretches - 1, -1, dtype=bool),
}


def main() -> None:
    load = np.linspace(0.1, 1, 91)
    flow = 0.03 + 0.18 * load + 0.01 * np.sin(14 * load)
    with tempfile.TemporaryDirectory() as folder:
        curve = Path(folder) / "curve.csv"
        np.savetxt(curve, np.c_[load, flow], "%.6f", ",", header="load,electricity", comments="")
        model = read_model(MODEL, overrides={"templates.chiller.part_load_curve": str(curve)})
    rows = []
    for breakpoints in (5, 9):
        fitted = model.fit(breakpoints=breakpoints, formulation="sos2")
        for name, codes in ENCODINGS.items():
            with patch.object(binary_choices, "_codes", codes):
                problem = bridge.build(fitted.to_calliope())
            start = time.process_time()
            for seed in SEEDS:
                answer = Solver(problem, Clock(), {"mip_rel_gap": 0.01, "random_seed": seed}).run()
            seconds = (time.process_time() - start) / len(SEEDS)
            figures = str(problem.integer.sum()), f"{answer.objective:.2f}", f"{seconds:.1f}"
            rows.append([name, str(breakpoints), *figures])
    heading = ["encoding", "breakpoints", "binaries", "objective", "mean CPU seconds"]
    print(measurements.table(heading, rows))
    if "--docs" in sys.argv:
        measurements.record("adjacency", measurements.table(heading, rows))


if __name__ == "__main__":
    main()
