"""What was run and found: the top of the page, and the lists of runs at its end."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from pathlib import PurePosixPath

from calliope_ext import words
from calliope_ext.errors import NOTE, shortened
from calliope_ext.report.page import Fact, Facts, PageBlock, Table, Text
from calliope_ext.report.study import figures
from calliope_ext.report.study.results import SVE, StudyResults, frame
from calliope_ext.results.result import Result
from calliope_ext.results.study.config import BASE
from calliope_ext.results.study.runs import PlannedRun, list_regret_runs
from calliope_ext.results.study.summary import read_summary, warnings_of
from calliope_ext.unit_names import quantity

FOOTER = "Each figure is also in `figures/` as SVG and PNG, and each table in `tables/` as CSV."
_MOST_FILES = 8
_MOST_WARNINGS = 10


def title(study: StudyResults) -> str:
    """Return the model's name."""
    return study.sketch.name if study.sketch else study.config.model.stem


def scope(study: StudyResults) -> str:
    """Say on how many nodes and for which days the study ran, as the end of a sentence."""
    size = f" on {len(study.nodes)} nodes" if len(study.nodes) > 1 else ""
    seasons = study.config.seasons.items()
    return f"{size} for {words.listed(_season(*season) for season in seasons)}"


def _season(name: str, days: tuple[date, date] | None) -> str:
    if not days:
        return "the whole horizon" if name == "all" else f"{name} (the whole horizon)"
    first, last = (f"{day.day} {day:%b %Y}" for day in days)
    if first == last:
        return f"{name} ({last})"
    return f"{name} ({first.removesuffix(f' {days[1].year}')} to {last})"


def sources(study: StudyResults) -> Text:
    """Name the model's files."""
    model, text = study.sketch, f"The model is `{study.config.model.as_posix()}`."
    for kind, files in (("data", model.data_files), ("curves", model.curve_files)) if model else ():
        names = [f"`{PurePosixPath(file).name}`" for file in files]
        if len(names) > _MOST_FILES:
            names[_MOST_FILES - 1 :] = [f"{len(names) - _MOST_FILES + 1} more files"]
        if names:
            text += f" Its {kind} come from {words.listed(names)}."
    return Text(text, "note")


def opening(study: StudyResults) -> Iterator[PageBlock]:
    """Give the counts of runs, the warnings, and the words that the page uses."""
    every = list(study.runs.values())
    yield _facts(study, every)
    failed = [r for r in every if not r.has_schedule and r.summary.status != "shape_refused"]
    if failed:
        count = f"{len(failed)} of {len(every)} runs"
        yield Text(f"{count} found no schedule. The reasons are under Runs.", "warning")
    warned = [
        text
        for text, folders in _warnings(study).items()
        if not text.startswith(NOTE) and folders[0].startswith("runs/")
    ]
    yield from (Text(text, "warning") for text in warned[:_MOST_WARNINGS])
    if len(warned) > _MOST_WARNINGS:
        yield Text(f"{len(warned) - _MOST_WARNINGS} more warnings are under Runs.", "warning")

    sentences = ["SVE is a single, constant efficiency for each tech."]
    example = next((run for run in study.runs if run.is_piecewise), None)
    if example:
        sentences.append(
            f"A run such as “{study.runs[example].name}” follows the part-load curves instead, in "
            f"straight pieces between {example.linearisation.breakpoints} breakpoints placed by "
            "that method."
        )
    sentences.append(
        "+NL is the cost of the extra input that the true curves need for a run's "
        "schedule. A run's gap is the most by which its objective can exceed the optimum."
    )
    if study.config.all_scenarios != [BASE]:
        sentences.append(
            f"Unless it says otherwise, the page is about the scenario `{study.scenario}`."
        )
    yield Text(" ".join(sentences))


def _facts(study: StudyResults, every: list[Result]) -> Facts:
    counts = Counter(map(figures.status, every)).most_common()
    gaps = [result.summary.gap for result in every if result.summary.gap is not None]
    seconds = [result.summary.seconds or 0 for result in every]
    facts = [Fact("Runs", str(len(every)), ", ".join(f"{n} {status}" for status, n in counts))]
    if gaps:
        target = f"target {100 * study.config.gap:g}%"
        facts.append(Fact("Largest proven gap", words.percent(max(gaps)), target))
    longest = f"longest run {words.duration(max(seconds))}"
    return Facts([*facts, Fact("Time of all runs, summed", words.duration(sum(seconds)), longest)])


def findings(study: StudyResults) -> Iterator[PageBlock]:
    """Say what part load means for the model, in a few sentences for each season."""
    for pair in study.pairs():
        sentences = [_outcome(result, study) for result in pair.results]
        if pair.constant and pair.piecewise:
            sentences.append(_saving(pair.constant, pair.piecewise, study))
        season = f"{pair.season}: " if len(study.config.seasons) > 1 else ""
        yield Text(season + " ".join(sentences).strip())


def _outcome(result: Result, study: StudyResults) -> str:
    way = f"On the curves ({result.name}, {figures.gap_text(result)})"
    if result.name == SVE:
        way = f"At constant efficiency ({figures.gap_text(result)})"
    text = f"{way} the model expects {study.priced(figures.objective(result))}"
    if result.summary.true_cost is not None:
        text += f", and its design truly costs {study.priced(result.summary.true_cost)}"
    if result.summary.unmet_energy:
        text += (
            f", with {quantity(result.summary.unmet_energy, study.names.energy)} of demand unmet"
        )
    return f"{text}."


def _saving(constant: Result, piecewise: Result, study: StudyResults) -> str:
    plain, curved = constant.summary.true_cost, piecewise.summary.true_cost
    if not plain or curved is None or not figures.is_minimised(constant):
        return ""
    if not (constant.meets_demand and piecewise.meets_demand):
        return (
            "Demand that is missed has no price in a true cost, so these do not rank the designs."
        )
    effect = "saves" if plain >= curved else "adds"
    where = "beyond" if figures.beyond_gaps(constant, plain, piecewise, curved) else "within"
    return (
        f"Designing on the curves {effect} {study.priced(abs(plain - curved))} "
        f"({words.percent(abs(1 - curved / plain))}), which is {where} the gaps."
    )


def runs(study: StudyResults) -> Iterator[PageBlock]:
    """List the reasons for which runs ended early, every warning, and every run."""
    yield _reasons(study)
    yield Table(
        "warnings",
        "Every warning and note",
        "A run's `summary.json` has its own.",
        frame(
            {"Warning": text, "Runs": len(folders), "Folders": shortened(", ".join(folders), 200)}
            for text, folders in _warnings(study).items()
        ),
        folded=True,
    )
    yield Table(
        "runs",
        "Every run",
        f"{study.in_money}`summary.csv` names each run's folder.",
        frame(_row(run, result) for run, result in study.runs.items()),
        dict.fromkeys(("Objective", "Bound", "True cost"), study.money)
        | {"Gap (%)": words.hundredths, "+NL": study.signed, "Time (s)": words.whole},
        grouped=2,
        folded=True,
    )


def _reasons(study: StudyResults) -> Table:
    stated = read_summary(study.folder).set_index("run").reason.dropna()  # also of ex-post
    seasons: dict[tuple[str, str, str, str], list[str]] = defaultdict(list)
    for run, result in study.runs.items():
        why = stated.get(f"runs/{run.key}")
        if why or not result.has_schedule:
            why = why or "No reason was recorded."
            seasons[run.scenario, result.name, figures.status(result), why].append(run.season)
    has_scenarios = study.config.all_scenarios != [BASE]
    return Table(
        "reasons",
        "Runs that were refused, failed or stopped early",
        "A refused fit bends the wrong way for bounding lines.",
        frame(
            {
                "Scenario": scenario if has_scenarios else None,
                "Run": name,
                "Seasons": ", ".join(own),
                "Status": status,
                "Reason": why,
            }
            for (scenario, name, status, why), own in seasons.items()
        ),
        grouped=1,
    )


def _warnings(study: StudyResults) -> dict[str, list[str]]:
    """Gather each warning of the study, with the folders of the runs that gave it."""
    folders = [f"runs/{run.key}" for run in study.runs]
    folders += [f"regret/{run.key}" for run in list_regret_runs(study.config)]
    if study.config.annual:
        folders.append("annual")
    found = defaultdict(list)
    for folder in folders:
        for text in warnings_of(study.folder / folder):
            found[text].append(folder)
    return found


def _row(run: PlannedRun, result: Result) -> dict[str, object]:
    summary = result.summary
    return {
        "Scenario": run.scenario,
        "Season": run.season,
        "Run": result.name,
        "Status": figures.status(result),
        "Objective": summary.objective,
        "Bound": summary.bound,
        "Gap (%)": figures.gap_percent(result),
        "+NL": summary.nonlinear_extra,
        "True cost": summary.true_cost,
        "Time (s)": summary.seconds,
    }
