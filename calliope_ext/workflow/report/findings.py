"""What part load means for the model, in a few sentences for each season."""

from collections.abc import Iterator

from calliope_ext import words
from calliope_ext.report.page import Block, Text
from calliope_ext.unit_names import quantity
from calliope_ext.workflow.report.results import Results, Run


def findings(results: Results) -> Iterator[Block]:
    for pair in results.pairs():
        ways = {"At constant efficiency": pair.constant, "On the curves": pair.piecewise}
        sentences = [_outcome(way, run, results) for way, run in ways.items() if run]
        if pair.constant and pair.piecewise:
            sentences.append(_saving(pair.constant, pair.piecewise, results))
        season = f"{pair.season}: " if len(results.config.seasons) > 1 else ""
        yield Text(season + " ".join(sentences).strip())


def _outcome(way: str, run: Run, results: Results) -> str:
    label = f"{run.label}, " if run.is_piecewise else ""
    text = f"{way} ({label}{run.gap_text}) the model expects {results.priced(run.objective)}"
    if (true := run.summary.true_cost) is not None:
        text += f", and its design truly costs {results.priced(true)}"
    if unmet := run.summary.unmet_energy:
        text += f", with {quantity(unmet, results.names.energy)} of demand unmet"
    return f"{text}."


def _saving(constant: Run, piecewise: Run, results: Results) -> str:
    plain, curved = constant.summary.true_cost, piecewise.summary.true_cost
    if not plain or curved is None:
        return ""
    if (constant.summary.unmet_energy or 0) > (piecewise.summary.unmet_energy or 0):
        return "Unmet demand has no price in a true cost, so the two do not rank the designs."
    gaps = sum(run.objective - run.bound for run in (constant, piecewise))
    return (
        f"Designing on the curves {'saves' if plain >= curved else 'adds'} "
        f"{results.priced(abs(plain - curved))} ({words.percent(abs(1 - curved / plain))}), "
        f"which is {'beyond' if abs(plain - curved) > gaps else 'within'} the gaps."
    )
