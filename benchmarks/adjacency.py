"""The logarithmic encoding of `sos2` beside the incremental one, on HiGHS alone.

    python benchmarks/adjacency.py

The model is the tutorial's day with two chillers, given an undulating curve.
"""

import tempfile
import time
from pathlib import Path
from unittest.mock import patch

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
    print("breakpoints  encoding     binaries  objective  CPU seconds by solver seed")
    for breakpoints in (5, 9):
        fitted = model.fit(breakpoints=breakpoints, formulation="sos2")
        for name, codes in ENCODINGS.items():
            with patch.object(binary_choices, "_codes", codes):
                problem = bridge.build(fitted.to_calliope())
            times = []
            for seed in SEEDS:
                start = time.process_time()
                options = {"mip_rel_gap": 0.01, "random_seed": seed}
                answer = Solver(problem, Clock(), options).run()
                times.append(f"{time.process_time() - start:.1f}")
            print(
                f"{breakpoints:<12} {name:<12} {problem.integer.sum():<9} "
                f"{answer.objective:<10.2f} {' '.join(times)}",
                flush=True,
            )


if __name__ == "__main__":
    main()
