"""What was run: the top of the page, and the list of runs at its end."""

from collections import Counter
from collections.abc import Iterator
from datetime import date

from calliope_ext import words
from calliope_ext.report.page import Block, Fact, Facts, Table, Text
from calliope_ext.workflow.config import BASE
from calliope_ext.workflow.report.results import Results, Run, frame
from calliope_ext.workflow.summary import warnings_of

FOOTER = "Each figure is also in `figures/` as SVG and PNG, and each table in `tables/` as CSV."
_MOST_FILES = 8


def title(results: Results) -> str:
    return results.definition.name if results.definition else results.config.model.stem


def scope(results: Results) -> str:
    size = f" on {len(results.nodes)} nodes" if len(results.nodes) > 1 else ""
    seasons = results.config.seasons.items()
    return f"{size} for {words.listed(_season(*season) for season in seasons)}"


def _season(name: str, days: tuple[date, date] | None) -> str:
    if not days:
        return "the whole horizon" if name == "all" else f"{name} (the whole horizon)"
    first, last = (f"{day.day} {day:%b %Y}" for day in days)
    return f"{name} ({last if first == last else f'{first.removesuffix(last[-5:])} to {last}'})"


def sources(results: Results) -> Text:
    model, text = results.definition, f"The model is `{results.config.model.as_posix()}`."
    for kind, files in (("data", model.tables), ("curves", model.curves)) if model else ():
        names = [f"`{file.name}`" for file in files]
        if len(names) > _MOST_FILES:
            names[_MOST_FILES - 1 :] = [f"{len(names) - _MOST_FILES + 1} more files"]
        text += f" Its {kind} come from {words.listed(names)}." if names else ""
    return Text(text, "note")


def opening(results: Results) -> Iterator[Block]:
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
    keys = [run.folder.relative_to(results.folder / "runs").as_posix() for run in every]
    yield from (Text(line, "warning") for line in warnings_of(results.folder, keys))
    example = next((r for r in every if r.is_piecewise), None)
    fit = example and (
        f" A run such as “{example.label}” follows the part-load curves instead, in straight "
        f"pieces between {example.breakpoints} breakpoints placed by that method."
    )
    scope = f" Unless it says otherwise, the page is about the scenario `{results.scenario}`."
    yield Text(
        f"SVE is a single, constant efficiency for each tech.{fit or ''} "
        "+NL is the cost of the extra input that the true curves need for a run's "
        "schedule. A run's gap is the most by which its objective can exceed the optimum."
        + (scope if results.config.all_scenarios != [BASE] else "")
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
        "A refused fit bends the wrong way for bounding lines.",
        frame(
            {
                "Scenario": scenario if results.config.all_scenarios != [BASE] else None,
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
        f"{results.in_money}`summary.csv` names each run's folder.",
        frame(map(_row, results.runs)),
        dict.fromkeys(("Objective", "Bound", "True cost"), results.money)
        | {"Gap (%)": words.hundredths, "+NL": results.signed, "Time (s)": words.whole},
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
