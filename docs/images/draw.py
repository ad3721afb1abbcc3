"""Draw the manual's pictures: `python docs/images/draw.py [FOLDER]`."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from calliope_ext import fit_curve, read_curve
from calliope_ext.report.page import to_svg
from calliope_ext.report.style import BLUE, FAINT, INK, ORANGE, SOFT, add_legend, panels, styled

HERE = Path(__file__).parent
CURVES = HERE.parents[1] / "data/curves"
LOAD, INPUT = "Load (fraction of capacity)", "Input (per unit of capacity)"
TRUE = {"color": FAINT, "linewidth": 5, "solid_capstyle": "butt"}
FIT = {"color": BLUE, "linewidth": 1.5, "marker": "o", "markersize": 5}
CHOSEN = {"color": ORANGE, "marker": "D", "linestyle": "", "zorder": 5}


def overview() -> Figure:
    """What a constant efficiency misses, on the study's built-in curves."""
    figure, axes = panels(3, 2.5)
    shown = [
        ("ec", "power", "Electric chiller", "Power in"),
        ("chp", "gas", "CHP: fuel", "Gas in"),
        ("chp", "district_heat", "CHP: heat", "Heat out"),
    ]
    for panel, (name, carrier, title, flow) in zip(axes, shown, strict=True):
        (curve,) = read_curve(CURVES / f"{name}.yaml").curves
        fit = fit_curve(curve, breakpoints=4)[carrier]
        curve = curve.on_loads(np.linspace(0, 1, 51))
        true = curve.flows[carrier]
        load, constant = 100 * curve.load, curve.load * true[-1]
        keys = {
            "The real unit": panel.plot(load, true, **TRUE)[0],
            "Its fit, at four breakpoints": panel.plot(100 * fit.load, fit.flow, **FIT)[0],
            "Constant efficiency": panel.plot(load, constant, "--", color=ORANGE, linewidth=1.2)[0],
            "What that misses": panel.fill_between(load, constant, true, fc=ORANGE, alpha=0.1),
        }
        panel.set(title=title, xlabel="Load (%)", ylabel=f"{flow} (kW per kW built)")
        panel.set_ylim(bottom=0)
    add_legend(figure, keys)
    return figure


def wavy(load: np.ndarray) -> np.ndarray:
    return 0.25 + 0.85 * load + 0.13 * np.sin(2 * np.pi * load)


def convex(load: np.ndarray) -> np.ndarray:
    return 0.35 - 0.25 * load + load**2


def sos2() -> Figure:
    """A point on the fit is a weighted sum of two neighbouring breakpoints."""
    figure, (panel, weights) = panels(2, 2.9, width_ratios=(3, 2))
    load, corners = np.linspace(0, 1, 200), np.array([0, 0.3, 0.7, 1])
    weight = np.array([0, 0.25, 0.75, 0])
    x, y = weight @ corners, weight @ wavy(corners)
    keys = {
        "True curve": panel.plot(load, wavy(load), **TRUE)[0],
        "Fit": panel.plot(corners, wavy(corners), **FIT)[0],
        "Operating point": panel.plot(x, y, **CHOSEN)[0],
    }
    panel.plot([x, x, 0], [0, y, y], ":", color=ORANGE, linewidth=1)
    names = [str(number) for number in range(1, len(corners) + 1)]
    for name, corner in zip(names, corners, strict=True):
        panel.text(corner, wavy(corner) + 0.1, name, color=BLUE, ha="center")
    panel.set(title="Any shape of curve", xlabel=LOAD, ylabel=INPUT, ylim=(0, 1.3))
    weights.bar_label(weights.bar(names, weight, 0.5, color=BLUE), padding=2)
    weights.set(title="At most two weights, side by side", xlabel="Breakpoint", ylim=(0, 1))
    weights.set_ylabel("Weight (fraction of active capacity)")
    weights.grid(axis="x", visible=False)
    add_legend(figure, keys)
    return figure


def triangles() -> Figure:
    """A point on a capacity × load grid is a weighted sum of one triangle's corners."""
    sizes, loads = np.array([100, 200, 300]), np.array([0.2, 0.6, 1])
    size, load = (axis.ravel() for axis in np.meshgrid(sizes, loads, indexing="ij"))
    output, fuel = size * load, size * convex(load) * (1.5 - size / 600)
    cells = [3 * i + j for i in range(2) for j in range(2)]
    mesh = [[c, c + side, c + 4] for c in cells for side in (1, 3)]
    corners, weight = mesh[-1], np.array([0.3, 0.3, 0.4])
    grid = Triangulation(size, output, mesh)

    figure, (flat, spare) = panels(2, 3.5)
    flat.fill(size[corners], output[corners], color=ORANGE, alpha=0.2, linewidth=0)
    keys = {"Grid of sizes and loads": flat.triplot(grid, color=BLUE, linewidth=1)[0]}
    flat.plot(size, output, **FIT | {"linewidth": 0})
    point = [weight @ values[corners] for values in (size, output, fuel)]
    keys["Capacity and operating point"] = flat.plot(*point[:2], **CHOSEN)[0]
    for corner, share in zip(corners, weight, strict=True):
        at, offset = (size[corner], output[corner]), (8, -3) if size[corner] == 300 else (-22, 5)
        flat.annotate(f"{share}", at, offset, textcoords="offset points", color=ORANGE)
    flat.set(title="Weights on the corners of one triangle", xlim=(85, 325), xticks=sizes)
    flat.set(xlabel="Capacity (kW)", ylabel="Output (kW)")

    solid = figure.add_subplot(spare.get_subplotspec(), projection="3d", computed_zorder=False)
    spare.remove()
    solid.plot_trisurf(grid, fuel, color="#e3eef6", edgecolor=BLUE, linewidth=0.8, shade=False)
    solid.plot_trisurf(size, output, fuel, triangles=[corners], color="#f7dfcc", shade=False)
    solid.plot(*point, **CHOSEN)
    solid.view_init(20, -112)
    solid.set(title="The same weights give the input", xticks=sizes, yticks=[0, 100, 200, 300])
    solid.set(xlabel="Capacity (kW)", ylabel="Output (kW)", zlabel="Input (kW)")
    solid.set_box_aspect((1.3, 1.3, 1), zoom=0.92)
    add_legend(figure, keys)
    return figure


def bounds() -> Figure:
    """Lines that bound an input from below follow a convex curve, and no other."""
    figure, axes = panels(2, 2.9, sharey=True)
    load, corners = np.linspace(0, 1, 200), np.array([0, 0.3, 0.7, 1])
    cases = [(convex, "Convex: the lines follow the fit"), (wavy, "Not convex: they cut it off")]
    for panel, (curve, title) in zip(axes, cases, strict=True):
        flow = curve(corners)
        slopes = np.diff(flow) / np.diff(corners)
        lines = flow[:-1] + slopes * (load[:, None] - corners[:-1])
        least = lines.max(axis=1)
        keys = {
            "True curve": panel.plot(load, curve(load), **TRUE)[0],
            "Each piece, extended": panel.plot(load, lines, "--", color=SOFT, linewidth=0.8)[0],
            "Breakpoints": panel.plot(corners, flow, "o", color=INK, markersize=5, zorder=5)[0],
            "Allowed": panel.fill_between(load, least, 1.5, facecolor=BLUE, alpha=0.08),
            "Least input allowed": panel.plot(load, least, color=BLUE, linewidth=1.5)[0],
        }
        panel.set(title=title, xlabel=LOAD, ylim=(0, 1.5))
    axes[0].set_ylabel(INPUT)
    add_legend(figure, keys)
    return figure


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else HERE
    with styled():
        for draw in (overview, sos2, triangles, bounds):
            (folder / f"{draw.__name__}.svg").write_text(to_svg(draw()), encoding="utf-8")
