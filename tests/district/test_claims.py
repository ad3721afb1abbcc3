"""Verdicts, on numbers whose answer is plain."""

from types import SimpleNamespace

import pandas as pd
import pytest

from calliope_ext import Summary
from calliope_ext.district.report import claims, paper
from calliope_ext.district.report.paper import difference
from calliope_ext.results.study.runs import FitChoice, PlannedRun


def run(objective, extra=0.0, gap=0.0, breakpoints=3, heat_pump=0.0, method="slsqp", unmet=()):
    """A planned run, with as much of a result as the claims read."""
    bound = None if gap is None else objective - gap * abs(objective)
    plant = pd.DataFrame({"tech": ["ahp"], "capacity": heat_pump, "built": heat_pump > 0})
    result = SimpleNamespace(
        name=method,
        summary=Summary("solved", objective, bound, gap, extra),
        has_schedule=True,
        unmet=pd.DataFrame({"energy": unmet}),
        reserve=pd.DataFrame({"shortfall": []}),
        proof=SimpleNamespace(minimised_money=True),
        capacities=plant,
        techs=plant.set_index("tech"),
    )
    fit = FitChoice(method=method, breakpoints=breakpoints, formulation=None)
    return PlannedRun(scenario="base", season="winter", linearisation=fit), result


def verdicts(**seasons):
    solved = {season: dict(runs) for season, runs in seasons.items()}
    study = SimpleNamespace(nodes=set(), solved=lambda: solved, config=SimpleNamespace(seasons={}))
    _, *found = claims.findings(study)
    return {c.judge: f.verdict for c, f in zip(claims.CLAIMS, found, strict=True)}


def test_the_papers_own_numbers_bear_out_its_claims_on_error():
    seasons = {"winter": [], "summer": []}
    for (week, method, count), theirs in paper.RUNS.items():
        if theirs is not paper.FAIL:
            seasons[week].append(run(*theirs[:2], paper.GAP, count, method=method))
    found = verdicts(**seasons)
    assert found[claims.sve_understates] == "held"
    assert found[claims.curves_are_close] == "held"
    assert found[claims.three_suffice] == "held"
    assert found[claims.curves_raise_the_optimum] == "not decided"  # 4036 ± 3% against 3989


@pytest.mark.parametrize(
    ("judge", "constant", "piecewise", "held"),
    [
        (claims.sve_understates, [run(-1000, 120)], [], True),
        (claims.sve_understates, [run(1000, -120)], [], False),
        (claims.sve_understates, [run(1000, 200)], [], False),
        (claims.curves_are_close, [], [run(1000, 15), run(1000, -15, breakpoints=4)], False),
        (claims.three_suffice, [], [run(1000, 30), run(1000, 1, breakpoints=5)], False),
        (claims.three_suffice, [], [run(1000), run(900, breakpoints=5)], False),
        (claims.three_suffice, [], [run(1000, gap=0.2), run(900, breakpoints=5)], None),
        (claims.heat_pump_needs_curves, [run(1)], [run(1, heat_pump=60)], True),
        (claims.heat_pump_needs_curves, [run(1, heat_pump=5)], [run(1, heat_pump=60)], False),
        (claims.heat_pump_needs_curves, [run(1)], [run(1)], False),
        (claims.heat_pump_needs_curves, [run(1)], [run(1), run(1, 0, 0, 4, heat_pump=60)], None),
        (claims.curves_raise_the_optimum, [run(1000)], [run(1050, gap=0.03)], True),
        (claims.curves_raise_the_optimum, [run(1000)], [run(1020, gap=0.03)], None),
        (claims.curves_raise_the_optimum, [run(1000)], [run(2000, gap=None)], None),
        (claims.curves_raise_the_optimum, [run(1000)], [run(990, gap=0.03)], False),
        (claims.curves_save_money, [run(1000, 120)], [run(1020, 5, 0.03)], True),
        (claims.curves_save_money, [run(1000, 40)], [run(1020, 5, 0.03)], None),
        (claims.curves_save_money, [run(1000, 0)], [run(1100, 5, 0.03)], False),
    ],
)
def test_a_season(judge, constant, piecewise, held):
    assert judge(dict(constant), dict(piecewise)).held is held


def test_one_season_against_a_claim_decides_it():
    found = verdicts(winter=[run(1000, 120, method="sve")], summer=[run(1000, 20, method="sve")])
    assert found.pop(claims.sve_understates) == "not held"
    assert set(found.values()) == {"not decided"}


@pytest.mark.parametrize(
    ("ours", "theirs", "text"),
    [
        (run(3989.4), 3989, "within the gaps"),
        (run(4004, gap=0.02), 4016, "within the gaps"),
        (run(-2485.8), -2507, "the paper is 21 below our bound"),
        (run(3800), 4016, "ours is lower by more than its gap"),
    ],
)
def test_a_difference_from_the_paper(ours, theirs, text):
    assert difference(ours[1], theirs) == text


def test_a_run_that_misses_demand_bears_out_nothing():
    found = verdicts(winter=[run(1000, 120, method="sve", unmet=[5]), run(1050, unmet=[5])])
    assert set(found.values()) == {"not decided"}
