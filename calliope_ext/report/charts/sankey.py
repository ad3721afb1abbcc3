"""A Sankey diagram, from supplies through carriers and converters to demands.

It is laid out in layers, after Sugiyama. Matplotlib's own cannot place a network, and those of
other libraries need megabytes of script.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import partial
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, pairwise
from random import Random
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from calliope_ext import words
from calliope_ext.report.charts.dispatch import fill_of, label_of
from calliope_ext.report.page import Chart
from calliope_ext.report.style import INK, Palette, panels, short
from calliope_ext.results.result import Result
from calliope_ext.unit_names import quantity

_MOST_TECHS = 16
_THINNEST = 0.002  # of the largest flow
_THIN = 0.2  # of the thickest bar
_GAP = 0.14  # between two bars, as a share of the fullest layer
_VIA_GAP = 0.4  # beside a link that only passes, as a share of that gap
_BAR = 0.035  # half a bar's width, in layers
_TRIES, _SWEEPS = 12, 3
_LABEL: dict[str, Any] = {
    "va": "center",
    "fontsize": 8,
    "bbox": {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1},
}


class Bar(NamedTuple):
    """A node of the diagram: a carrier, a tech, or a place that a long link passes."""

    kind: str
    """Either `carrier` or `via`, or as in the columns of `Result.balances`."""
    name: str
    copy: str = ""
    """Tells apart the bars of one name."""


type Links = dict[tuple[Bar, Bar], float]
type _Neighbours = dict[Bar, dict[Bar, float]]


def links_of(result: Result) -> tuple[Links, list[str]]:
    """The net energy between techs and carriers, and the carriers that are in another unit."""
    units = {carrier: result.unit_names.energy_of(carrier) for carrier in result.balances}
    counts = Counter(units.values())
    common = max(counts, key=lambda unit: (unit == result.unit_names.energy, counts[unit]))
    net = pd.concat(
        {c: result.horizon.weighted_hours @ result.balances[c] for c in units if units[c] == common}
    )
    techs = net[net.index.get_level_values(1) == "tech"].abs().groupby(level=2).sum()
    pooled = techs.sort_values().index[:-_MOST_TECHS]
    links: Links = defaultdict(float)
    for (carrier, kind, name), energy in net.items():
        converts = kind == "tech" and result.techs.kind[name] == "conversion"
        if kind == "tech" and name in pooled:
            kind, name = "other", "Other techs"
        side = f"{carrier} in" if energy > 0 else f"{carrier} out"
        own, shared = Bar(kind, name, "" if converts else side), Bar("carrier", carrier)
        if energy > 0:
            links[own, shared] += energy
        else:
            links[shared, own] -= energy
    least = _THINNEST * max(links.values())
    others = [carrier for carrier in units if units[carrier] != common]
    return {pair: energy for pair, energy in links.items() if energy > least}, others


def layered(links: Links) -> tuple[Links, dict[Bar, int]]:
    """The links with each loop opened at its thinnest, and each node's layer."""
    links = dict(links)
    while True:
        before = defaultdict(list)
        for start, end in links:
            before[end].append(start)
        try:
            order = list(TopologicalSorter(before).static_order())
            break
        except CycleError as error:
            start, end = min(pairwise(error.args[1]), key=links.__getitem__)
            energy = links.pop((start, end))
            if end.kind == "carrier":  # it goes on as a supply
                links[start._replace(copy=end.name), end] = energy
            else:
                links[start, end._replace(copy=start.name)] = energy
    layers: dict[Bar, int] = {}
    for node in order:
        layers[node] = 1 + max((layers[start] for start in before[node]), default=-1)
    for node in order:  # a supply stands just before what it feeds, and all uses at the end
        after = [layers[end] for start, end in links if start == node]
        if not (after and before[node]):
            layers[node] = min(after) - 1 if after else max(layers.values())
    return links, layers


def sankey(result: Result, palette: Palette) -> Chart | None:
    """Draw where the energy goes, unless nothing flows."""
    found, others = links_of(result)
    if not found:
        return None
    links, layers = layered(found)
    unit = result.unit_names.energy_of(next(node.name for node in layers if node.kind == "carrier"))
    bars, routes = list(layers), {}
    for start, end in links:  # a long link takes room in each layer that it crosses
        crossed = range(layers[start] + 1, layers[end])
        via = {Bar("via", repr((start, end)), str(layer)): layer for layer in crossed}
        routes[start, end], layers = [start, *via, end], layers | via
    hops = {hop: links[pair] for pair, route in routes.items() for hop in pairwise(route)}
    spans = _placed(hops, layers)
    tallest = max(Counter(layers[node] for node in bars).values())
    figure, (panel,) = panels(1, min(1.6 + 0.6 * tallest, 9), 1)
    ends, thickest = _ends(hops, spans), max(size for _, size in spans.values())
    for (start, end), route in routes.items():
        tech = end if start.kind == "carrier" else start
        points = [
            (layers[hop[side]], ends[hop][side]) for hop in pairwise(route) for side in (0, 1)
        ]
        _ribbon(panel, points, links[start, end], fill_of(tech[:2], palette)["facecolor"])
    for node in bars:
        (top, size), x, is_carrier = spans[node], layers[node], node.kind == "carrier"
        colour = INK if is_carrier else fill_of(node[:2], palette)["facecolor"]
        panel.bar(x, size, 2 * _BAR, top, color=colour, zorder=3)
        name = node.name if is_carrier else label_of(node[:2], palette)
        out = sum(energy for (start, _), energy in links.items() if start == node)
        text = f"{short(name)}\n{quantity(out or size, unit)}"
        look: dict[str, Any] = _LABEL | {"fontweight": "bold" if is_carrier else None}
        at = x + 2 * _BAR, 0.5
        if not any(end == node for _, end in links):
            look, at = look | {"ha": "right"}, (x - 2 * _BAR, 0.5)
        elif out and size < _THIN * thickest:  # a label beside it would hide its ribbon
            look, at = look | {"ha": "center", "va": "bottom"}, (x, -0.015 * thickest / size)
        panel.text(at[0], top + at[1] * size, text, **look)
    panel.use_sticky_edges = False
    panel.set(xlim=(-0.3, max(layers.values()) + 0.3), ymargin=0.06)
    panel.invert_yaxis()
    panel.set_axis_off()
    caption = (
        f"Over {result.horizon.describe_briefly()}. A converter's figure is its "
        "output: it differs from its input by its losses, or by heat from or to the surroundings. "
        "A store shows its losses alone, and the thinnest flows are left out."
    )
    if others:
        caption += f" So is what is counted in another unit: {words.listed(others)}."
    return Chart("sankey", "Where the energy goes", caption, figure)


def _placed(hops: Links, layers: Mapping[Bar, int]) -> dict[Bar, tuple[float, float]]:
    """Each node's top and height."""
    sides: list[_Neighbours] = [defaultdict(dict), defaultdict(dict)]
    for (start, end), energy in hops.items():
        sides[0][end][start] = sides[1][start][end] = energy
    size = {node: max(sum(side[node].values()) for side in sides) for node in layers}
    columns = [[n for n in layers if layers[n] == k] for k in sorted(set(layers.values()))]
    gap = _GAP * max(sum(size[node] for node in column) for column in columns)
    spans = {}
    shuffled = Random(0).sample
    tries = [_untangled([shuffled(c, len(c)) for c in columns], sides) for _ in range(_TRIES)]
    for column in min(tries)[1]:
        gaps = [_VIA_GAP * gap if node.kind == "via" else gap for node in column]
        room = np.add([size[node] for node in column], gaps)
        for node, middle in zip(column, room.cumsum() - (room + room.sum()) / 2, strict=True):
            spans[node] = middle - size[node] / 2, size[node]
    return spans


def _untangled(columns: list[list[Bar]], sides: list[_Neighbours]) -> tuple[int, list[list[Bar]]]:
    """Sort each layer by its neighbours' mean places, then move each node where it crosses fewest.

    Returns a count of the crossings that are left, with the layers.
    """
    place = {node: k for column in columns for k, node in enumerate(column)}

    def barycentre(node: Bar, side: int) -> float:
        return float(
            np.mean([place[other] for other in sides[side][node] or sides[1 - side][node]])
        )

    def crossings(upper: Bar, lower: Bar) -> int:
        return sum(place[a] > place[b] for side in sides for a in side[upper] for b in side[lower])

    def sift(column: list[Bar]) -> None:
        for node in column.copy():
            column.remove(node)
            passing = [crossings(other, node) - crossings(node, other) for other in column]
            column.insert(int(np.cumsum([0, *passing]).argmin()), node)

    for sweep in range(2 * _SWEEPS):
        for column in columns[:: -1 if sweep % 2 else 1]:
            if sweep < _SWEEPS:
                column.sort(key=partial(barycentre, side=sweep % 2))
            else:
                sift(column)
            place.update({node: k for k, node in enumerate(column)})
    return sum(crossings(*pair) for one in columns for pair in combinations(one, 2)), columns


def _ends(
    hops: Links, spans: Mapping[Bar, tuple[float, float]]
) -> dict[tuple[Bar, Bar], list[float]]:
    """The top of each hop where it starts and ends, stacked so that none cross at a bar."""
    ends = defaultdict(list)
    for side in (0, 1):
        free = {node: top for node, (top, _) in spans.items()}
        for _, hop in sorted((spans[hop[1 - side]], hop) for hop in hops):
            ends[hop].append(free[hop[side]])
            free[hop[side]] += hops[hop]
    return ends


def _ribbon(panel: Axes, points: list[tuple[int, float]], width: float, colour: str) -> None:
    share = np.linspace(0, 1, 25)
    eased = share**2 * (3 - 2 * share)
    pairs = list(zip(points[::2], points[1::2], strict=True))
    x = np.concatenate([x0 + (x1 - x0) * share for (x0, _), (x1, _) in pairs])
    top = np.concatenate([y0 + (y1 - y0) * eased for (_, y0), (_, y1) in pairs])
    panel.fill_between(x, top, top + width, facecolor=colour, alpha=0.55, linewidth=0)
