"""Every linearisation's true cost against the bound that is proven on the true curves."""

from collections.abc import Iterator

from calliope_ext import words
from calliope_ext.report.page import Block, Table, Text
from calliope_ext.unit_names import titled
from calliope_ext.workflow.report.results import Results, Run, frame
from calliope_ext.workflow.runs import TRUE_CURVES


def true_gap(results: Results) -> Iterator[Block]:
    rows, unmet = [], titled("Unmet", results.names.energy)
    for scenario in results.config.scenarios:
        for season, runs in results.solved(scenario).items():
            proof = next((run for run in runs if run.method == TRUE_CURVES), None)
            if proof is None or (bound := proof.summary.true_bound) is None:
                continue
            costs = [cost for run in runs if (cost := feasible_cost(run)) is not None]
            if scenario == results.scenario and costs:
                yield Text(
                    f"{season}: on the true curves no design costs less than "
                    f"{results.priced(bound)}, and the best found costs "
                    f"{results.priced(min(costs))}."
                )
            for run in runs:
                true, feasible = run.summary.true_cost, feasible_cost(run)
                rows.append(
                    {
                        "Scenario": scenario if len(results.config.scenarios) > 1 else None,
                        "Season": season,
                        "Run": run.label,
                        "Objective": run.objective,
                        "True cost": true,
                        unmet: run.summary.unmet_energy,
                        "True bound": bound,
                        "Loses at least (%)": _above(feasible, min(costs, default=0)),
                        "Loses at most (%)": _above(true, bound),
                    }
                )
    table = frame(rows)
    yield Table(
        "true_gap",
        "True cost against the true bound",
        f"{results.in_money}What a run loses against the true optimum lies between its "
        "distances to the best run and to the bound, here as shares of its true cost. A "
        "run that leaves demand unmet is no solution: its cost and its loss leave that demand "
        "out, and may lie below the bound. An objective below the bound cannot be reached.",
        table,
        {column: words.hundredths for column in table if "%" in column or column == unmet}
        | dict.fromkeys(("Objective", "True cost", "True bound"), results.money),
        grouped=1 + ("Scenario" in table),
    )


def feasible_cost(run: Run) -> float | None:
    """The true cost of a run that meets all demand on the true curves."""
    return None if run.summary.unmet_energy else run.summary.true_cost


def _above(cost: float | None, floor: float) -> float | None:
    return 100 * (cost - floor) / abs(cost) if cost else None
