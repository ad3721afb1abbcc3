"""What Pickering and Choudhary (2017) report, and which of our runs it can stand beside."""

from datetime import date
from typing import NamedTuple

from calliope_ext import words
from calliope_ext.district.inputs.year import DEFAULT_INPUTS
from calliope_ext.report.study import figures
from calliope_ext.report.study.results import StudyResults
from calliope_ext.results.comparison import Saving
from calliope_ext.results.proof import Bracket
from calliope_ext.results.result import Result
from calliope_ext.results.study.runs import PlannedRun

CITATION = "Pickering and Choudhary (2017)"
GAP = 0.03
"""The paper's tolerance: each of its objectives is within this of its optimum."""
_ROUNDING = 0.5  # the paper gives whole pounds
WEEKS: dict[tuple[date, date] | None, str] = {
    (date(2005, 1, 1), date(2005, 1, 7)): "winter",
    (date(2005, 7, 8), date(2005, 7, 14)): "summer",
}
THREE_NODES = {"plant", "commercial", "domestic"}
ALL_NODES = {
    "plant",
    "hotel",
    "office",
    *(f"d{i}" for i in range(10)),
    *(f"N{i}" for i in range(8)),
}


class Reported(NamedTuple):
    """A run as the paper reports it."""

    objective: float | str
    nonlinear_extra: float | None
    seconds: float | str | None


FAIL = Reported("Fail", None, "Fail")

# Tables 3 and 4, by week, method and breakpoints.
RUNS = {
    ("winter", "sve", 2): Reported(3989, 465, 366),
    ("winter", "slsqp", 3): Reported(4036, 23, 926),
    ("winter", "slsqp", 4): Reported(4074, 40, 880),
    ("winter", "slsqp", 5): Reported(4019, 32, 847),
    ("winter", "slsqp", 6): Reported(4016, 32, 1408),
    ("winter", "equidistant", 3): Reported(4048, 12, 610),
    ("summer", "sve", 2): Reported(-2507, 294, 300),
    ("summer", "slsqp", 3): Reported(-2380, -17, 4483),
    ("summer", "slsqp", 4): Reported(-2398, -2, 7202),
    ("summer", "slsqp", 5): Reported(-2398, -1, 15230),
    ("summer", "slsqp", 6): Reported(-2401, 0, 6816),
    ("summer", "equidistant", 3): Reported(-2377, -28, 17521),
    **{(week, "equidistant", count): FAIL for week in WEEKS.values() for count in (4, 5, 6)},
}
# Section 5.2.
_FULL_DISTRICT_RUNS = {
    ("winter", "sve", 2): Reported(3880, None, None),
    ("winter", "slsqp", 3): Reported(4093, None, 209306),
}
# Table 5, by week, node and tech: at constant efficiency, and at three optimised breakpoints.
_LINKS_AND_STORES = {
    ("winter", "commercial"): {
        "gas_to_commercial": (1304, 1224),
        "heat_to_commercial": (0, 0),
        "power_to_commercial": (71, 75),
        "cold_store": (0, 24),
        "battery": (7, 0),
        "heat_store": (0, 59),
    },
    ("winter", "domestic"): {
        "gas_to_domestic": (69, 67),
        "heat_to_domestic": (0, 0),
        "power_to_domestic": (41, 37),
        "battery": (7, 7),
        "heat_store": (145, 145),
    },
    ("summer", "commercial"): {
        "gas_to_commercial": (788, 622),
        "heat_to_commercial": (0, 0),
        "power_to_commercial": (40, 135),
        "cold_store": (0, 7),
        "battery": (7, 7),
        "heat_store": (230, 289),
    },
    ("summer", "domestic"): {
        "gas_to_domestic": (6, 9),
        "heat_to_domestic": (8, 0),
        "power_to_domestic": (40, 43),
        "battery": (7, 7),
        "heat_store": (5, 8),
    },
}
# Table 2: MWh a year of power, heat and cooling.
DEMANDS = {
    "Dwelling": (7.2, 17.5, 0.0),
    "Hotel": (1595.5, 1641.6, 1757.9),
    "Office": (481.3, 86.5, 99.1),
}


def is_district(study: StudyResults) -> bool:
    """Whether the runs were on the district's demands, as far as the model is there to say."""
    model = study.sketch
    ours = model is None or any(DEFAULT_INPUTS.as_posix() in name for name in model.data_files)
    return bool(study.config.inputs) and ours


def difference(result: Result, theirs: float | str) -> str | None:
    """Say whether the range that holds our optimum meets the one that holds the paper's."""
    if isinstance(theirs, str) or not figures.is_feasible(result):
        return None
    ours = figures.optimum(result)
    saving = Saving.of(Bracket(theirs - GAP * abs(theirs) - _ROUNDING, theirs + _ROUNDING), ours)
    if saving.verdict == "dearer":
        return f"the paper is {words.whole(ours.least - theirs)} below our bound"
    if saving.verdict == "cheaper":
        return "ours is lower by more than its gap"
    return "within the gaps"


def reported(study: StudyResults, run: PlannedRun) -> Reported | None:
    """Find the paper's run of the same district, week and linearisation, if it made one."""
    fit = run.linearisation
    if run.refine or fit.formulation not in (None, "bounds"):
        return None
    runs = _FULL_DISTRICT_RUNS if study.nodes == ALL_NODES else RUNS
    return runs.get((_week(study, run.scenario, run.season), run.method, fit.breakpoints))


def capacity(study: StudyResults, season: str, node: str, tech: str) -> tuple[float, float] | None:
    """Find the paper's sizes of a link or store: at constant efficiency, and on curves."""
    week = _week(study, study.scenario, season)
    return _LINKS_AND_STORES.get((week, node), {}).get(tech)


def same_problem(study: StudyResults) -> bool:
    """Whether differences from the paper mean anything, rather than only giving a bearing."""
    return study.config.inputs == "published" and study.nodes == THREE_NODES


def caveat(study: StudyResults) -> str:
    """Say what a reader should know of the paper's values in a table."""
    if same_problem(study):
        return "The paper's values (shaded) compare as long as `model/` is unchanged."
    why = (
        "it had other inputs"
        if study.config.inputs != "published"
        else "the heat network here is a reconstruction of its own"
    )
    return f"The paper's values (shaded) are for orientation only: {why}."


def _week(study: StudyResults, scenario: str, season: str) -> str:
    if scenario != "base" or study.nodes not in (THREE_NODES, ALL_NODES):
        return ""
    return WEEKS.get(study.config.seasons[season], "")
