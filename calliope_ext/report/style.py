"""The look that all figures share."""

import math
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import cycle, product
from typing import Any, Self

import matplotlib.style
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calliope_ext.model.units.plant import SOURCE

INK, SOFT, FAINT = "#1f2430", "#6b7280", "#d5d9e0"
BLUE, ORANGE = "#0072B2", "#D55E00"  # Okabe and Ito's, for what is not a tech
WIDTH = 10
KIND_COLOURS = {
    "capital": "#332288",
    "fixed": "#88CCEE",
    "energy": "#DDCC77",
    "demand": "#999933",
    "standing": "#AA4499",
    "running": "#CC6677",
    "revenue": "#44AA99",
    "other": "#9aa1ae",
}
"""A colour for each kind of cost."""

# Paul Tol's "muted" scheme: nine colours that colour-blind readers can tell apart.
_COLOURS = (
    *("#88CCEE", "#CC6677", "#332288", "#44AA99", "#882255"),
    *("#999933", "#AA4499", "#117733", "#DDCC77"),
)
_GREYS = ("#d5d9e0", "#7b8494", "#b9c0cb", "#9aa1ae", "#e6dfd3", "#b3a896")
_HATCHES = ("", "////", "||||", "xxxx", "\\\\\\\\")
_LONGEST_NAME = 34
_RC = {
    "text.parse_math": False,  # a `$` in a user's name stays text
    "svg.fonttype": "none",
    "svg.hashsalt": "calliope-partload",  # the same results give the same file
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "text.color": INK,
    "axes.edgecolor": SOFT,
    "axes.linewidth": 0.6,
    "axes.labelcolor": INK,
    "axes.labelsize": 8.5,
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#eceef1",
    "xtick.color": SOFT,
    "ytick.color": SOFT,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "hatch.linewidth": 0.7,
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.w_pad": 0.08,
}


@contextmanager
def styled() -> Iterator[None]:
    """Set the report's style. Figures are to be both drawn and saved within the block."""
    with matplotlib.style.context(_RC, after_reset=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a browser has its own fonts
        yield


class Palette:
    """Each tech's name and colour. Hatching tells techs apart once the colours run out."""

    def __init__(self, techs: pd.DataFrame, unbuilt: Collection[str] = ()) -> None:
        """Give a colour to each row of a table like `Result.techs`, and last to the `unbuilt`."""
        rank = techs.kind.map({"supply": 1, "storage": 2}).fillna(3).where(~techs.curve, 0)
        rank = rank.mask(techs.index.isin(unbuilt), 4)
        techs = techs.assign(rank=rank).sort_index().sort_values("rank", kind="stable")
        sinks = techs.index[techs.kind == "demand"]
        plant = techs.index[~techs.kind.isin(["demand", "transmission"])]
        self._fills = {
            tech: fill
            for group, colours in ((plant, _COLOURS), (sinks, _GREYS))
            for tech, fill in zip(group, cycle(product(_HATCHES, colours)), strict=False)
        }
        shared = techs.name.duplicated(keep=False)
        self._names = techs.name.where(~shared, techs.index).to_dict()

    @classmethod
    def of(cls, tables: Iterable[pd.DataFrame]) -> Self:
        """One palette for the techs of several models."""
        techs = pd.concat(tables).sort_values("curve", ascending=False, kind="stable")
        return cls(techs[~techs.index.duplicated()])

    def name(self, tech: str) -> str:
        return self._names.get(tech, tech)

    def machine_name(self, tech: str, machine: int) -> str:
        """The name of one of a tech's machines, or for machine 0 that of the tech."""
        return f"{self.name(tech)}, no. {machine}" if machine else self.name(tech)

    def colour(self, tech: str) -> str:
        return self._fills.get(tech, ("", SOFT))[1]

    def fill(self, tech: str) -> dict[str, Any]:
        """Matplotlib's keywords for a tech's bar or area."""
        hatch, colour = self._fills.get(tech, ("", SOFT))
        return {"facecolor": colour, "hatch": hatch or None, "edgecolor": "white", "linewidth": 0}


def carrier_name(carrier: str) -> str:
    """What a supply tech takes in has no carrier, and goes by the name of Calliope's variable."""
    return "source" if carrier == SOURCE else carrier


def short(name: str, longest: int = _LONGEST_NAME) -> str:
    """A name on one line that leaves room for the figure. Its two ends tell it from others."""
    name = " ".join("".join(c if c.isprintable() else " " for c in name).split())
    return name if len(name) <= longest else f"{name[: longest - 11]}…{name[-10:]}"


def panels(
    count: int, height: float, columns: int | None = None, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure as wide as the page, with `count` panels in rows `height` inches high."""
    columns = columns or (2 if count in (1, 2, 4) else 3)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH, rows * height + 0.4), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def add_legend(figure: Figure, keys: Mapping[str, Artist], columns: int = 5) -> None:
    """Put one legend above all of a figure's panels."""
    figure.legend(keys.values(), keys.keys(), loc="outside upper left", ncols=columns)
