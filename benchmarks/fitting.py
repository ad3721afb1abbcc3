"""Accuracy and speed of the fitting methods on the paper's curves, beside pwlf.

    python benchmarks/fitting.py PUBLISHED_FOLDER

Prints Markdown tables, and exits with 1 if a target is missed. Times are CPU seconds.
"""

import argparse
import sys
import time
from collections.abc import Callable
from itertools import product
from pathlib import Path

import measurements
import numpy as np
import pandas as pd
import yaml

from calliope_ext.curves import Curve
from calliope_ext.fitting import Shape, fit_curve

COUNTS = (3, 4, 5, 6)
METHODS = ("slsqp", "exact", "least_squares")
RATED_KW = {"ahp": 500, "boiler": 750, "chp": 352.26, "ar": 1500, "hrar": 1000, "ec": 2500}
RATED_KW |= {"TES-H": 360, "TES-C": 3000}

# The curves that the study linearises: the shape kept, and the authors' names for tech and flow.
STUDY: dict[str, tuple[Shape, str, str]] = {
    "chp gas": ("convex", "chp", "gas"),
    "chp htp": ("concave", "chp", "htp"),
    "ec power": ("convex", "tr", "power"),
    "ahp power": ("convex", "ahp", "power"),
    "hrar gas": ("convex", "hrar", "recovered_heat"),
}


def published_curves(folder: Path) -> dict[str, Curve]:
    """All 13 curves, each with the one column `flow`."""
    curves = {}
    for flow in ("gas", "htp", "power"):
        table = pd.read_csv(folder / f"piecewise_funcs/nonlinear_curves_{flow}.csv", index_col=0)
        for tech, values in table.dropna(axis="columns").items():
            curves[f"{tech} {flow}"] = Curve(table.index, {"flow": values / RATED_KW[tech]})
    return curves


def study_errors(folder: Path) -> pd.DataFrame:
    """RMSE on the study's curves of the authors' breakpoints and of ours."""
    curves = published_curves(folder)
    pieces = yaml.safe_load((folder / "models/model_config/piecewise.yaml").read_text())["pieces"]
    rows = {}
    for (name, (shape, tech, flow)), count in product(STUDY.items(), COUNTS):
        curve, theirs = curves[name], pieces[str(count - 1)]["opt"][tech][flow]
        rows[name, count] = {
            "authors": _rmse(curve, np.interp(curve.load, theirs["prod"], theirs["con"])),
            **{f"{method}, shaped": _fit(curve, method, count, shape) for method in METHODS},
            **{method: _fit(curve, method, count) for method in METHODS},
        }
    return pd.DataFrame(rows).T.rename_axis(["curve", "breakpoints"])


def _fit(curve: Curve, method: str, count: int, shape: Shape = "any") -> float:
    return fit_curve(curve, method=method, breakpoints=count, shape=shape)["flow"].rmse


def _pwlf(curve: Curve, count: int) -> float:
    """pwlf's default search, held like `least_squares` to the curve at full load.

    A heavy weight holds it there: with its own `x_c` and `y_c` it finds far worse fits.
    """
    import pwlf

    weights = np.where(curve.load == 1, 1e5, 1)
    model = pwlf.PiecewiseLinFit(curve.load, curve.flows["flow"], weights=weights, seed=0)
    model.fit(count - 1)
    return _rmse(curve, model.predict(curve.load))


def _rmse(curve: Curve, fitted: np.ndarray) -> float:
    return float(np.sqrt(np.mean((fitted - curve.flows["flow"]) ** 2)))


def _timed(fit: Callable[..., float], cases: list[tuple]) -> tuple[np.ndarray, float]:
    started = time.process_time()
    errors = np.array([fit(*case) for case in cases])
    return errors, time.process_time() - started


def _seconds(curves: dict[str, Curve]) -> pd.DataFrame:
    """Each method's time for all published curves, and for one curve at two resolutions."""
    loads = [np.linspace(0, 1, points) for points in (1_000, 10_000)]
    wavy = [Curve(x, {"flow": 0.2 + 0.5 * x + 0.4 * x**3 - 0.1 * np.sin(7 * x)}) for x in loads]
    shapes = {name: "concave" if "htp" in name else "convex" for name in curves}
    rows = {}
    for method, shaped in product(METHODS, (False, True)):
        cases = [
            (curves[name], method, count, shapes[name] if shaped else "any")
            for name, count in product(curves, COUNTS)
        ]
        times = [_timed(_fit, cases)[1]]
        for curve in wavy:
            case = (curve, method, 6, "convex" if shaped else "any")
            times.append(_timed(_fit, [case] * 3)[1] / 3)
        rows[f"{method}, shaped" if shaped else method] = times
    return pd.DataFrame(rows, index=["52 fits", "1,000 points", "10,000 points"]).T


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("published", type=Path, help="the folder of the paper's published files")
    parser.add_argument("--docs", action="store_true", help="write into docs/measurements.md too")
    args = parser.parse_args()
    folder = args.published
    curves, errors = published_curves(folder), study_errors(folder)  # also warms up the imports
    _, ours = _timed(_fit, [(curves[name], "least_squares", n) for name, n in errors.index])
    errors["pwlf"], theirs = _timed(_pwlf, [(curves[name], n) for name, n in errors.index])
    seconds = _seconds(curves)
    new = seconds.drop(["slsqp", "slsqp, shaped"])

    share = errors["least_squares"] / errors["authors"]
    exact = errors[["exact", "exact, shaped"]] / errors[["slsqp", "slsqp, shaped"]].to_numpy()
    figures = {
        "slsqp ÷ authors, worst": ((errors["slsqp, shaped"] / errors["authors"]).max(), 1.01),
        "exact ÷ slsqp, worst": (exact.max(axis=None), 1.005),
        "least_squares ÷ authors, worst": (share.max(), 1),
        "least_squares ÷ authors, geometric mean": (np.exp(np.log(share).mean()), 0.75),
        "least_squares ÷ pwlf, worst": ((errors["least_squares"] / errors["pwlf"]).max(), 1.02),
        f"time of least_squares ÷ pwlf ({ours:.2f} s, {theirs:.1f} s)": (ours / theirs, 0.2),
        "seconds for 52 fits, worst": (new["52 fits"].max(), 5),
        "time for 10,000 ÷ 1,000 points, worst": (
            (new["10,000 points"] / new["1,000 points"]).max(),
            15,
        ),
    }
    targets = pd.DataFrame(figures, index=["measured", "limit"]).T
    tables = [
        (1000 * errors).reset_index().to_markdown(index=False, floatfmt=".3f"),
        seconds.rename_axis("CPU seconds").to_markdown(floatfmt=".2f"),
        targets.to_markdown(floatfmt=".4g"),
    ]
    print("\n\n".join(tables))
    if args.docs:
        measurements.record("fitting", "\n\n".join(tables))
    return int((targets["measured"] >= targets["limit"]).any())


if __name__ == "__main__":
    sys.exit(main())
