"""Trials against their references and against a stored run."""

from collections.abc import Mapping, Sequence

import numpy as np

from yardstick.rules import TOLERANCE
from yardstick.site import Site
from yardstick.trial import Trial

HEADING = (
    f"{'model':<24}{'steps':>6} {'status':<12}{'schedule':>9}{'to gap':>8}{'ended':>7}{'CPU':>7}"
    f"{'gap':>9}{'over ref':>9} | stored:{'schedule':>9}{'to gap':>8}{'gap':>9}{'over it':>9}"
)


def false_claims(trial: Trial, known: Sequence[float | None]) -> list[str]:
    """What the costs of schedules that are known to exist prove wrong."""
    least = min((cost for cost in (*known, _kept(trial)) if cost is not None), default=None)
    if least is None:
        return []
    if trial.status == "infeasible":
        return [f"false bound: infeasible, but a schedule costs {least:.6g}"]
    if trial.bound is not None and trial.bound > least + TOLERANCE * abs(least):
        return [f"false bound: {trial.bound:.6g}, but a schedule costs {least:.6g}"]
    return []


def known_cost(stored: Trial | None) -> float | None:
    """The cost of a stored trial's schedule, if it kept the rules."""
    return _kept(stored) if stored and not stored.faults else None


def is_dearer(trial: Trial, stored: Trial) -> bool:
    """Whether it ends over 1% dearer than the stored trial, or has lost its schedule."""
    known, own = known_cost(stored), _kept(trial)
    return known is not None and (own is None or own > known + 0.01 * abs(known))


def row(site: Site, trial: Trial, reference: float | None, stored: Trial | None) -> str:
    text = (
        f"{site.name:<24}{site.steps:>6} {trial.status:<12}{_seconds(trial.to_schedule):>9}"
        f"{_seconds(trial.to_gap):>8}{_seconds(trial.seconds):>7}{_seconds(trial.cpu_seconds):>7}"
        f"{_percent(trial.gap):>9}{_percent(_over(trial.objective, reference)):>9}"
    )
    if stored:
        text += (
            f" | {'':7}{_seconds(stored.to_schedule):>9}{_seconds(stored.to_gap):>8}"
            f"{_percent(stored.gap):>9}{_percent(_over(trial.objective, stored.objective)):>9}"
        )
    return "\n".join([text, *(f"    FAULT {fault}" for fault in trial.faults)])


def means(
    trials: Sequence[Trial], references: Mapping[str, float | None], never: float
) -> dict[str, float]:
    """A time that never came counts as `never`, and a lost or absent schedule as 100%."""
    overs = [
        _over(_kept(trial), references[trial.name])
        for trial in trials
        if references.get(trial.name) is not None
    ]
    gaps = [
        trial.gap if _kept(trial) is not None else None
        for trial in trials
        if trial.status != "infeasible"
    ]
    return {
        "seconds to a schedule": shifted_mean([trial.to_schedule for trial in trials], 1, never),
        "seconds to the gap": shifted_mean([trial.to_gap for trial in trials], 1, never),
        "gap, %": 100 * shifted_mean(gaps, 0.01, 1),
        "cost over reference, %": 100 * shifted_mean(overs, 1, 1),
        "models at the gap": sum(trial.to_gap is not None for trial in trials),
        "models without an answer": sum(
            _kept(trial) is None and trial.status != "infeasible" for trial in trials
        ),
        "models over 2% too dear": sum(over is not None and over > 0.02 for over in overs),
    }


def shifted_mean(values: Sequence[float | None], shift: float, worst: float) -> float:
    """The geometric mean of `value + shift`, less the shift. None and worse count as `worst`."""
    if not values:
        return np.nan
    capped = np.array([worst if value is None else min(value, worst) for value in values])
    return float(np.exp(np.log(capped + shift).mean()) - shift)


def _kept(trial: Trial) -> float | None:
    return None if trial.status == "killed" else trial.objective


def _over(cost: float | None, other: float | None) -> float | None:
    return None if cost is None or other is None else (cost - other) / abs(other)


def _seconds(value: float | None) -> str:
    return "-" if value is None else f"{value:.1f}"


def _percent(value: float | None) -> str:
    return "-" if value is None else ">999%" if value > 9.99 else f"{value:.2%}"
