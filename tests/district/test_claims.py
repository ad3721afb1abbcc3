"""Verdicts, on numbers whose answer is plain."""

from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from calliope_ext import Summary
from calliope_ext.district.report import claims, paper
from calliope_ext.district.report.paper import difference
from calliope_ext.unit_names import Units
from calliope_ext.workflow.report.results import Run
from calliope_ext.workflow.report.year import conclusion


def run(objective, extra=0.0, gap=0.0, breakpoints=3, heat_pump=0.0, method="slsqp"):
    bound = None if gap is None else objective - gap * abs(objective)
    summary = Summary("solved", objective, bound, gap, extra)
    made = Run("base", "winter", method, breakpoints, None, False, method, summary, Path())
    plant = pd.DataFrame({"tech": ["ahp"], "capacity": [heat_pump]})
    schedule = SimpleNamespace(plant=plant, techs=plant.set_index("tech"))
    made.__dict__["data"] = SimpleNamespace(schedule=schedule)
    return made


def verdicts(**seasons):
    config = SimpleNamespace(seasons={})
    _, *found = claims.findings(SimpleNamespace(nodes=set(), solved=lambda: seasons, config=config))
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
        (claims.curves_are_close, [], [run(1000, 15), run(1000, -15)], False),
        (claims.three_suffice, [], [run(1000, 30), run(1000, 1, breakpoints=5)], False),
        (claims.three_suffice, [], [run(1000), run(900, breakpoints=5)], False),
        (claims.three_suffice, [], [run(1000, gap=0.2), run(900, breakpoints=5)], None),
        (claims.heat_pump_needs_curves, [run(1)], [run(1, heat_pump=60)], True),
        (claims.heat_pump_needs_curves, [run(1, heat_pump=5)], [run(1, heat_pump=60)], False),
        (claims.heat_pump_needs_curves, [run(1)], [run(1)], False),
        (claims.heat_pump_needs_curves, [run(1)], [run(1), run(1, heat_pump=60)], None),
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
    assert judge(constant, piecewise).held is held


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
    assert difference(ours, theirs) == text


@pytest.mark.parametrize(("least", "words"), [(320, "320 are proven"), (0, "is not proven")])
def test_a_yearly_difference_says_how_much_of_it_is_proven(least, words):
    designs = {"part_load": {"unmet_energy": 0}, "sve": {"unmet_energy": 12}}
    summary = {"sve_extra_cost": 500, "proven_extra_cost": least, "designs": designs}
    text = conclusion(summary, Units("kW", "kWh", "GBP"))
    assert "adds 500 GBP" in text
    assert words in text
    assert "at constant efficiency leaves 12 kWh unmet" in text
