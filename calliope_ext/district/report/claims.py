"""The paper's main claims, each put to these runs.

A claim is judged season by season. It is held if every season that can test it bears it out, and
not held if one contradicts it. A run that misses demand or N+1 on its fits tests nothing.
"""

from collections.abc import Callable, Iterator
from itertools import product
from statistics import mean
from typing import Literal, NamedTuple

from calliope_ext import words
from calliope_ext.district.report import paper
from calliope_ext.report.page import Finding, PageBlock, Text
from calliope_ext.report.study import figures
from calliope_ext.report.study.figures import gap_text, objective
from calliope_ext.report.study.results import Runs, StudyResults
from calliope_ext.results.result import Result
from calliope_ext.results.study.runs import PlannedRun

_HEAT_PUMP = "ahp"


class Evidence(NamedTuple):
    """What one season says of a claim."""

    held: bool | None
    """None where the runs leave it open."""
    text: str


class Claim(NamedTuple):
    """One of the paper's claims, with the runs that it needs and the rule that judges it."""

    text: str
    judge: Callable[[Runs, Runs], Evidence | None]
    """Takes a season's constant-efficiency and piecewise runs; None if they cannot test it."""
    needs: str
    rule: str


def findings(study: StudyResults) -> Iterator[PageBlock]:
    """Judge each claim by the main scenario's runs."""
    seasons = {}
    for season, runs in study.solved().items():
        feasible = {run: result for run, result in runs.items() if figures.is_feasible(result)}
        constant = {run: result for run, result in feasible.items() if run.method == "sve"}
        piecewise = {run: result for run, result in feasible.items() if run.is_piecewise}
        seasons[season] = constant, piecewise
    own = set(study.config.seasons.values()) <= paper.WEEKS.keys()
    own &= study.nodes == paper.THREE_NODES
    scope = " It made them for two weeks of its three-node district; other cases may well differ."
    yield Text("The paper's main claims, each put to these runs." + ("" if own else scope))
    for claim in CLAIMS:
        found = {season: claim.judge(*runs) for season, runs in seasons.items()}
        verdicts = {evidence.held for evidence in found.values() if evidence}
        lines = [f"{season}: {evidence.text}" for season, evidence in found.items() if evidence]
        yield Finding(
            claim.text,
            _overall(verdicts),
            lines or [f"These runs cannot say: it takes {claim.needs}."],
            claim.rule,
        )


def _overall(verdicts: set[bool | None]) -> Literal["held", "not held", "not decided"]:
    if False in verdicts:
        return "not held"
    return "held" if verdicts == {True} else "not decided"


def sve_understates(constant: Runs, piecewise: Runs) -> Evidence | None:
    """Judge whether constant efficiencies understate the cost by about 12%."""
    for run, share in _extra_shares(constant).items():
        text = f"+NL is {words.percent(share / 100)} of the objective ({gap_text(constant[run])})."
        return Evidence(9 <= share <= 15, text)
    return None


def curves_are_close(constant: Runs, piecewise: Runs) -> Evidence | None:
    """Judge whether the error with curves is under 1%."""
    sizes = [abs(share) / 100 for share in _extra_shares(piecewise).values()]
    if not sizes:
        return None
    text = f"|+NL| is {words.percent(mean(sizes))} of the objective"
    if len(sizes) > 1:
        text += f" on average over {len(sizes)} runs, and {words.percent(max(sizes))} at most"
    return Evidence(mean(sizes) < 0.01, f"{text}.")


def three_suffice(constant: Runs, piecewise: Runs) -> Evidence | None:
    """Judge whether more breakpoints than three change anything that matters."""
    shares = _extra_shares(piecewise)
    gains, moves, proven = [], [], []
    for few, many in product(shares, shares):
        if _is_same_with_more(few, many):
            size = abs(objective(piecewise[few]))
            gains.append(abs(shares[few]) - abs(shares[many]))
            moves.append(abs(objective(piecewise[few]) - objective(piecewise[many])) / size)
            saving = figures.against(piecewise[few], piecewise[many])
            if saving and saving.verdict in ("cheaper", "dearer"):
                proven.append(max(saving.least, -saving.most) / size)
    if not gains:
        return None
    gain, moved = max(gains), max(moves)
    effect = f"lower |+NL| by at most {gain:.2f} points" if gain > 0 else "do not lower |+NL|"
    text = (
        f"more breakpoints {effect}. The objectives differ by up to {words.percent(moved)}, "
        f"{'beyond' if proven else 'within'} the gaps."
    )
    if gain >= 1 or max(proven, default=0) > paper.GAP:
        return Evidence(False, text)
    return Evidence(True if moved <= paper.GAP else None, text)


def heat_pump_needs_curves(constant: Runs, piecewise: Runs) -> Evidence | None:
    """Judge whether the air-source heat pump is bought only with curves."""
    if not (constant and piecewise) or _HEAT_PUMP not in _first(constant).techs.index:
        return None
    plain = _heat_pump(_first(constant))
    bought = [size for size in map(_heat_pump, piecewise.values()) if size]
    text = f"SVE buys {words.amount(plain)} kW; " if plain else "SVE buys none; "
    text += f"{len(bought)} of {len(piecewise)} designs on curves have one"
    if bought:
        ends = dict.fromkeys(map(words.whole, (min(bought), max(bought))))
        text += f", of {' to '.join(ends)} kW"
    if plain or not bought:
        return Evidence(False, f"{text}.")
    return Evidence(True if len(bought) == len(piecewise) else None, f"{text}.")


def curves_raise_the_optimum(constant: Runs, piecewise: Runs) -> Evidence | None:
    """Judge whether the optimum on curves lies above that at constant efficiency."""
    if not (constant and piecewise):
        return None
    plain, curved = _first(constant), _first(piecewise)
    verdict = figures.verdict(curved, plain)
    text = (
        f"{curved.name} gives {words.whole(objective(curved))} GBP ({gap_text(curved)}) and SVE "
        f"{words.whole(objective(plain))} ({gap_text(plain)}): {verdict}."
    )
    return Evidence({"proven higher": True, "proven lower": False}.get(verdict), text)


def curves_save_money(constant: Runs, piecewise: Runs) -> Evidence | None:
    """Judge whether the design on curves is the cheaper once +NL is added to both."""
    constant, piecewise = (
        {r: runs[r] for r in _extra_shares(runs)} for runs in (constant, piecewise)
    )
    if not (constant and piecewise):
        return None
    plain, curved = _first(constant), _first(piecewise)
    dear, cheap = (objective(one) + (one.summary.nonlinear_extra or 0) for one in (plain, curved))
    decided = figures.beyond_gaps(plain, dear, curved, cheap)
    text = (
        f"with +NL, {curved.name} costs {words.whole(cheap)} GBP and SVE {words.whole(dear)}, "
        f"a difference {'beyond' if decided else 'within'} the gaps."
    )
    return Evidence(cheap < dear if decided else None, text)


def _first(runs: Runs) -> Result:
    return next(iter(runs.values()))


def _is_same_with_more(few: PlannedRun, many: PlannedRun) -> bool:
    """Whether the first run has three breakpoints, and the second is the same with more."""
    with_three = many.linearisation.model_copy(update={"breakpoints": 3})
    is_alike = few.linearisation == with_three and few.refine == many.refine
    return is_alike and many.linearisation.breakpoints > 3


def _extra_shares(runs: Runs) -> dict[PlannedRun, float]:
    """Return +NL as a percentage of the objective, for the runs that have been analysed."""
    shares = {run: figures.share(one, one.summary.nonlinear_extra) for run, one in runs.items()}
    return {run: share for run, share in shares.items() if share is not None}


def _heat_pump(result: Result) -> float:
    return float(result.capacities.query("built and tech == @_HEAT_PUMP").capacity.sum())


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
