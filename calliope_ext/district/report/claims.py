"""The paper's main claims, each put to these runs.

A claim is judged season by season. It is held if every season that can test it bears it out, and
not held if one contradicts it.
"""

from collections.abc import Callable, Iterator
from statistics import mean
from typing import NamedTuple

from calliope_ext import words
from calliope_ext.district.report import paper
from calliope_ext.report.page import Block, Finding, Text
from calliope_ext.workflow.report.results import Results, Run

_HEAT_PUMP = "ahp"


class Evidence(NamedTuple):
    held: bool | None
    """None where the runs leave it open."""
    text: str


class Claim(NamedTuple):
    text: str
    judge: Callable[[list[Run], list[Run]], Evidence | None]
    """Takes a season's constant-efficiency and piecewise runs; None if they cannot test it."""
    needs: str
    rule: str


def findings(results: Results) -> Iterator[Block]:
    seasons = {
        season: ([r for r in runs if r.method == "sve"], [r for r in runs if r.is_piecewise])
        for season, runs in results.solved().items()
    }
    own = set(results.config.seasons.values()) <= paper.WEEKS.keys()
    own &= results.nodes == paper.THREE_NODES
    scope = " It made them for two weeks of its three-node district; other cases may well differ."
    yield Text("The paper's main claims, each put to these runs." + ("" if own else scope))
    for claim in CLAIMS:
        found = {season: claim.judge(*runs) for season, runs in seasons.items()}
        verdicts = {evidence.held for evidence in found.values() if evidence}
        lines = [f"{season}: {evidence.text}" for season, evidence in found.items() if evidence]
        yield Finding(
            claim.text,
            "not held" if False in verdicts else "held" if verdicts == {True} else "not decided",
            lines or [f"These runs cannot say: it takes {claim.needs}."],
            claim.rule,
        )


def sve_understates(constant: list[Run], piecewise: list[Run]) -> Evidence | None:
    for run, share in _extra_shares(constant).items():
        text = f"+NL is {words.percent(share / 100)} of the objective ({run.gap_text})."
        return Evidence(9 <= share <= 15, text)
    return None


def curves_are_close(constant: list[Run], piecewise: list[Run]) -> Evidence | None:
    sizes = [abs(share) / 100 for share in _extra_shares(piecewise).values()]
    if not sizes:
        return None
    text = f"|+NL| is {words.percent(mean(sizes))} of the objective"
    if len(sizes) > 1:
        text += f" on average over {len(sizes)} runs, and {words.percent(max(sizes))} at most"
    return Evidence(mean(sizes) < 0.01, f"{text}.")


def three_suffice(constant: list[Run], piecewise: list[Run]) -> Evidence | None:
    shares = _extra_shares(piecewise)
    pairs = [
        (few, many)
        for few in shares
        for many in shares
        if few.breakpoints == 3 < many.breakpoints
        and (few.method, few.formulation, few.refine)
        == (many.method, many.formulation, many.refine)
    ]
    if not pairs:
        return None
    gain = max(abs(shares[few]) - abs(shares[many]) for few, many in pairs)
    moved = max(abs(few.objective - many.objective) / abs(few.objective) for few, many in pairs)
    proven = max(
        max(few.bound - many.objective, many.bound - few.objective) / abs(few.objective)
        for few, many in pairs
    )
    effect = f"lower |+NL| by at most {gain:.2f} points" if gain > 0 else "do not lower |+NL|"
    apart = "beyond" if any(few.against(many) for few, many in pairs) else "within"
    text = (
        f"more breakpoints {effect}. The objectives differ by up to {words.percent(moved)}, "
        f"{apart} the gaps."
    )
    if gain >= 1 or proven > paper.GAP:
        return Evidence(False, text)
    return Evidence(True if moved <= paper.GAP else None, text)


def heat_pump_needs_curves(constant: list[Run], piecewise: list[Run]) -> Evidence | None:
    if not (constant and piecewise) or _HEAT_PUMP not in constant[0].schedule.techs.index:
        return None
    plain = _heat_pump(constant[0])
    bought = [size for size in map(_heat_pump, piecewise) if size]
    text = f"SVE buys {f'{words.amount(plain)} kW' if plain else 'none'}; "
    text += f"{len(bought)} of {len(piecewise)} designs on curves have one"
    if bought:
        text += (
            f", of {' to '.join(dict.fromkeys(map(words.whole, (min(bought), max(bought)))))} kW"
        )
    if plain or not bought:
        return Evidence(False, f"{text}.")
    return Evidence(True if len(bought) == len(piecewise) else None, f"{text}.")


def curves_raise_the_optimum(constant: list[Run], piecewise: list[Run]) -> Evidence | None:
    if not (constant and piecewise):
        return None
    plain, run = constant[0], piecewise[0]
    side = run.against(plain)
    text = (
        f"{run.label} gives {words.whole(run.objective)} GBP ({run.gap_text}) and SVE "
        f"{words.whole(plain.objective)} ({plain.gap_text}): "
        f"{run.verdict(plain)}."
    )
    return Evidence(side > 0 if side else None, text)


def curves_save_money(constant: list[Run], piecewise: list[Run]) -> Evidence | None:
    both = [next(iter(_extra_shares(runs)), None) for runs in (constant, piecewise)]
    plain, run = both
    if plain is None or run is None:
        return None
    dear, cheap = (r.objective + (r.summary.nonlinear_extra or 0) for r in (plain, run))
    decided = abs(dear - cheap) > sum(r.objective - r.bound for r in (plain, run))
    text = (
        f"with +NL, {run.label} costs {words.whole(cheap)} GBP and SVE {words.whole(dear)}, "
        f"a difference {'beyond' if decided else 'within'} the gaps."
    )
    return Evidence(cheap < dear if decided else None, text)


def _extra_shares(runs: list[Run]) -> dict[Run, float]:
    shares = {run: run.share(run.summary.nonlinear_extra) for run in runs}
    return {run: share for run, share in shares.items() if share is not None}


def _heat_pump(run: Run) -> float:
    return float(run.schedule.plant.query("tech == @_HEAT_PUMP").capacity.sum())


_BOTH = "a schedule at constant efficiency and one on curves"
CLAIMS = (
    Claim(
        "Constant efficiencies understate the cost by about 12%",
        sve_understates,
        "an analysed SVE run",
        "Held if +NL is 9% to 15% of the objective in each season.",
    ),
    Claim(
        "With curves, the error is under 1%",
        curves_are_close,
        "an analysed run on curves",
        "Held if the mean |+NL| is under 1% of the objective in each season. The paper's is 0.69%.",
    ),
    Claim(
        "Three breakpoints suffice",
        three_suffice,
        "runs of one method at three breakpoints and at more",
        "Held if more breakpoints lower |+NL| by less than one percentage point, and move the "
        "objective by no more than the paper's 3% tolerance.",
    ),
    Claim(
        "The air-source heat pump is bought only with curves",
        heat_pump_needs_curves,
        f"{_BOTH}, of a model with the heat pump",
        "Judged, as in the paper, on the best designs found. Others may lie within the gap.",
    ),
    Claim(
        "A design made on curves is cheaper in the end",
        curves_save_money,
        _BOTH,
        "Held if objective + NL is lower than SVE's by more than the two runs' gaps together.",
    ),
    Claim(
        "Curves raise the optimiser's own objective",
        curves_raise_the_optimum,
        _BOTH,
        "Held only if the proven bound on curves lies above SVE's objective.",
    ),
)
