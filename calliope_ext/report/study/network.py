"""A schematic of a model's links. With no coordinates given, the links place the nodes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.sparse.csgraph import shortest_path

from calliope_ext.report.page import Chart, PageBlock
from calliope_ext.report.study.results import StudyResults
from calliope_ext.report.study.sketch import Link, ModelSketch
from calliope_ext.report.style import FAINT, INK, SOFT, panels, short
from calliope_ext.words import amount, listed

_STARTS, _STEPS = 8, 200
_MOST_NODES = 60


def network(study: StudyResults) -> Iterator[PageBlock]:
    """Draw the model's links, if it has any and they fit on a page."""
    model = study.sketch
    if model and model.links and len(model.nodes) <= _MOST_NODES:
        caption = f"The links that may be built, with any lengths in {model.distance_unit}."
        yield Chart(
            "network", "Links", f"{caption} A schematic, not to scale.", draw_network(model)
        )


def draw_network(model: ModelSketch) -> Figure:
    """Draw a panel for each carrier. Carriers whose links run alike share one."""
    by_carrier: dict[str, list[Link]] = {}
    for link in model.links:
        by_carrier.setdefault(link.carrier, []).append(link)
    alike: dict[frozenset[tuple[str, str]], list[str]] = {}
    for carrier, links in by_carrier.items():
        alike.setdefault(frozenset(link[:2] for link in links), []).append(carrier)

    height = 1.1 if len(model.nodes) <= 3 else 3.6
    figure, axes = panels(len(alike), height, min(2, len(alike)))
    for panel, carriers in zip(axes, alike.values(), strict=True):
        _draw(panel, model, [link for carrier in carriers for link in by_carrier[carrier]])
        panel.set_title(listed(map(short, carriers)))
    return figure


def _draw(panel: Axes, model: ModelSketch, links: list[Link]) -> None:
    places = place_nodes(links)
    lengths = {
        link[:2]: link.distance for link in sorted(links, key=lambda link: bool(link.distance))
    }
    centred: dict[str, Any] = {"ha": "center", "va": "center"}
    for (start, end), length in lengths.items():
        ends = np.array([places[start], places[end]])
        panel.plot(*ends.T, color=SOFT, linewidth=1)
        if isinstance(length, int | float) and length:
            gap = {"facecolor": "white", "linewidth": 0, "pad": 0.8}
            x, y = ends.mean(axis=0)
            panel.text(x, y, amount(length), size=7, color=SOFT, bbox=gap, **centred)
    for node, (x, y) in places.items():
        junction = not model.nodes[node]
        box = {"boxstyle": "round,pad=0.3", "linewidth": 0, "facecolor": FAINT if junction else INK}
        panel.text(x, y, short(node), size=8, c=INK if junction else "white", bbox=box, **centred)
    panel.margins(0.08)
    panel.autoscale_view()
    panel.set_axis_off()


def place_nodes(links: list[Link]) -> dict[str, np.ndarray]:
    """Place the nodes as far apart as there are links between them, by stress majorisation."""
    nodes = list(dict.fromkeys(node for link in links for node in link[:2]))
    joined = np.zeros((len(nodes), len(nodes)))
    for link in links:
        joined[nodes.index(link.start), nodes.index(link.end)] = 1
    hops = shortest_path(joined, directed=False)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)

    points = np.random.default_rng(0).normal(size=(_STARTS, len(nodes), 2))
    for _ in range(_STEPS):
        offsets = points[:, :, None] - points[:, None]
        apart = np.linalg.norm(offsets, axis=-1).clip(1e-9)
        points = inverse @ ((weights * hops / apart)[..., None] * offsets).sum(axis=2)
    best = points[(weights * (apart - hops) ** 2).sum(axis=(1, 2)).argmin()]
    best = best @ np.linalg.svd(best)[2].T  # the long way across the page
    if best[0, 0] > 0:  # the first node on the left
        best[:, 0] *= -1
    if np.ptp(best[:, 1]) <= 0.1 * np.ptp(best[:, 0]):  # nearly a line
        best[:, 1] = 0
    return dict(zip(nodes, best, strict=True))
