"""The shortcut of Pickering and Choudhary (2017): solve at constant efficiency, add +NL."""

from collections.abc import Mapping
from dataclasses import dataclass

import calliope

from calliope_ext.backend.solve_model import relaxation_bound
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.results.expost.analysis import analyse
from calliope_ext.results.expost.findings import ExPost
from calliope_ext.results.result import Result
from calliope_ext.words import precise


@dataclass(frozen=True)
class Feasibility:
    objective: float
    """At constant efficiency."""
    findings: ExPost
    bound: float | None
    """Proven for the part-load model; None if its relaxation gave none."""
    minimises: bool

    @property
    def with_curves(self) -> float:
        extra = self.findings.nonlinear_extra
        return self.objective + (extra if self.minimises else -extra)

    def describe(self) -> str:
        low, high = sorted([self.objective, self.with_curves])
        side = "lower" if self.minimises else "upper"
        proven = (
            f"No proven {side} bound: the part-load model's relaxation is infeasible or ran out "
            "of time, or the model is in operate mode."
            if self.bound is None
            else f"Proven {side} bound: {precise(self.bound)}, from the part-load model's "
            "relaxation. No design does better on the fitted curves."
        )
        return "\n".join(
            [
                f"At constant efficiency: {precise(self.objective)}",
                self.findings.describe(),
                "",
                f"Range: {precise(low)} to {precise(high)}. Neither end is a proven bound: the "
                "part-load optimum can lie on either side of it.",
                proven,
            ]
        )


def assess(
    constant: Result, model: calliope.Model, prices: Mapping[str, float], options: SolveOptions
) -> Feasibility:
    """`constant` is solved at constant efficiency; `model`, with curves, is only relaxed."""
    findings = analyse(constant, prices)
    assert constant.summary.objective is not None
    bound = relaxation_bound(model, options) if model.config.init.mode == "base" else None
    objective = model.math.build.objectives[model.config.build.objective]
    return Feasibility(
        constant.summary.objective, findings, bound, objective.sense.startswith("min")
    )
