"""What was run: the top of the page, and the list of runs at its end."""

from collections import Counter
from collections.abc import Iterator

from calliope_ext.formats import read_versioned
from calliope_ext.report import words
from calliope_ext.report.page import Block, Fact, Facts, Table, Text
from calliope_ext.study.report import paper
from calliope_ext.study.report.results import Results, Run, frame

_INPUTS = {
    "published": "Input set: `published`. Demands, sun, prices and curves are the authors' own.",
    "builtin": "Input set: `builtin`. Demands, sun and prices are synthetic profiles calibrated to "
    "the paper's, and the curves are polynomials close to its tables. Expect its patterns, not its "
    "numbers; `inputs: published` runs the authors' own data.",
}


def subtitle(results: Results) -> str:
    seasons = words.listed(
        f"{name} ({first.day} {first:%b}" + (f" to {last.day} {last:%b})" if last > first else ")")
        for name, (first, last) in results.config.seasons.items()
    )
    size = f" on {len(results.nodes)} nodes" if results.nodes else ""
    return f"The study of {paper.CITATION}, run{size} for {seasons}"


def opening(results: Results) -> Iterator[Block]:
    yield Text(_INPUTS[results.config.inputs], "note")
    every = results.runs
    counts = Counter(run.status for run in every).most_common()
    gaps = [run.summary.gap for run in every if run.summary.gap is not None]
    seconds = [run.summary.seconds or 0 for run in every]
    facts = [Fact("Runs", str(len(every)), ", ".join(f"{n} {status}" for status, n in counts))]
    if gaps:
        target = f"target {100 * results.config.gap:g}%"
        facts.append(Fact("Largest proven gap", words.percent(max(gaps)), target))
    longest = f"longest run {words.duration(max(seconds))}"
    yield Facts([*facts, Fact("Time of all runs, summed", words.duration(sum(seconds)), longest)])

    if failed := [r for r in every if not r.solved and r.summary.status != "shape_refused"]:
        yield Text(
            f"{len(failed)} of {len(every)} runs found no schedule. The reasons are under Runs.",
            "warning",
        )
    scope = f" Unless it says otherwise, the page is about the scenario `{results.scenario}`."
    yield Text(
        "SVE is a single, constant efficiency for each tech. A run such as “slsqp 3” follows the "
        "part-load curves instead, in straight pieces between three breakpoints placed by that "
        "method. +NL is the cost of the extra input that the true curves need for a run's "
        "schedule. A run's gap is the most by which its objective can exceed the optimum."
        + (scope if results.config.scenarios != ("base",) else "")
    )


def footer(results: Results) -> str:
    source = results.folder / "inputs/source.json"
    credit = f" Inputs: {read_versioned(source)['origin'].rstrip('.')}." if source.exists() else ""
    return (
        f"The paper is {paper.CITATION}.{credit} Each figure is also in `figures/` as SVG and PNG, "
        "and each table in `tables/` as CSV."
    )


def runs(results: Results) -> Iterator[Block]:
    reasons: dict[tuple[str, str, str, str], list[str]] = {}
    for run in results.runs:
        if run.summary.reason or not run.solved:
            why = run.summary.reason or "No reason was recorded."
            reasons.setdefault((run.scenario, run.label, run.status, why), []).append(run.season)
    yield Table(
        "reasons",
        "Runs that were refused, failed or stopped early",
        "A refused fit bends the wrong way for bounding lines: the paper's “Fail”.",
        frame(
            {
                "Scenario": scenario if results.config.scenarios != ("base",) else None,
                "Run": label,
                "Seasons": ", ".join(seasons),
                "Status": status,
                "Reason": why,
            }
            for (scenario, label, status, why), seasons in reasons.items()
        ),
        grouped=1,
    )
    yield Table(
        "runs",
        "Every run",
        "Costs are in GBP. `summary.csv` names each run's folder.",
        frame(map(_row, results.runs)),
        dict.fromkeys(("Objective", "Bound", "True cost", "Time (s)"), words.whole)
        | {"Gap (%)": words.hundredths, "+NL": words.signed_whole},
        grouped=2,
        folded=True,
    )


def _row(run: Run) -> dict[str, object]:
    summary = run.summary
    return {
        "Scenario": run.scenario,
        "Season": run.season,
        "Run": run.label,
        "Status": run.status,
        "Objective": summary.objective,
        "Bound": summary.bound,
        "Gap (%)": run.gap_percent,
        "+NL": summary.nonlinear_extra,
        "True cost": summary.true_cost,
        "Time (s)": summary.seconds,
    }
