"""What a solve expected its schedule to cost, against what it costs on the true curves."""

from collections.abc import Mapping
from typing import Any

from matplotlib.artist import Artist
from matplotlib.lines import Line2D

from calliope_ext.report.page import Chart
from calliope_ext.report.style import BLUE, FAINT, INK, ORANGE, SOFT, add_legend, panels, short
from calliope_ext.results.summary import Summary
from calliope_ext.unit_names import UnitNames, titled
from calliope_ext.words import amount

_RANGE: dict[str, Any] = {"color": FAINT, "linewidth": 9, "solid_capstyle": "butt"}
_UNMET: dict[str, Any] = {
    "xycoords": ("axes fraction", "data"),
    "xytext": (3, 0),
    "textcoords": "offset points",
    "va": "center",
    "fontsize": 7.5,
    "color": SOFT,
}
_MARKS: dict[str, dict[str, Any]] = {
    "Expected (objective)": {"marker": "|", "color": INK, "markersize": 13, "markeredgewidth": 2},
    "Objective + NL": {"marker": "D", "color": ORANGE, "markersize": 5.5},
    "True cost": {"marker": "o", "color": BLUE, "markersize": 7},
    "True cost, with energy unmet": {"marker": "o", "color": BLUE, "markersize": 7, "mfc": "none"},
}


def expected_and_true(groups: Mapping[str, Mapping[str, Summary]], units: UnitNames) -> Chart:
    """Draw expected against true costs, with a panel for each group and a row for each run."""
    labels = list(dict.fromkeys(label for runs in groups.values() for label in runs))
    figure, axes = panels(len(groups), 0.9 + 0.3 * len(labels), min(2, len(groups)), sharey=True)
    keys: dict[str, Artist] = {}
    for panel, (title, runs) in zip(axes, groups.items(), strict=True):
        for label, run in runs.items():
            row = labels.index(label)
            if run.bound is not None and run.objective is not None:
                panel.plot([run.bound, run.objective], [row, row], **_RANGE)
                keys["Gap"] = Line2D([], [], **_RANGE)
            for mark, value in _values(run).items():
                (keys[mark],) = panel.plot(value, row, linestyle="", zorder=3, **_MARKS[mark])
            if run.unmet_energy:
                panel.annotate(f"{amount(run.unmet_energy, 1)} unmet", (1, row), **_UNMET)
        panel.set_yticks(range(len(labels)), [short(label) for label in labels])
        panel.set(title=short(title), xlabel=titled("Cost", units.objective))
        panel.set_ylim(len(labels) - 0.4, -0.6)
        panel.tick_params(axis="y", length=0)
    add_legend(figure, {key: keys[key] for key in ("Gap", *_MARKS) if key in keys})
    caption = (
        "The model's optimum lies in the grey band. +NL prices the extra input that the true "
        "curves need at the scheduled loads. The true cost comes from a re-dispatch on those "
        "curves with the same design and on/off states; it puts no price on unmet energy, "
        f"which stands beside {titled('its row', units.energy)}."
    )
    return Chart("expected_and_true_cost", "Expected against true cost", caption, figure)


def _values(run: Summary) -> dict[str, float]:
    if run.objective is None:
        return {}
    true = "True cost, with energy unmet" if run.unmet_energy else "True cost"
    extra = None if run.nonlinear_extra is None else run.objective + run.nonlinear_extra
    values = {true: run.true_cost, "Objective + NL": extra, "Expected (objective)": run.objective}
    return {mark: value for mark, value in values.items() if value is not None}
