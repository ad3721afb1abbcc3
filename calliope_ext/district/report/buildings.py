"""The district's buildings and networks."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from calliope_ext import words
from calliope_ext.district.report import paper
from calliope_ext.report.page import Chart, PageBlock, Table
from calliope_ext.report.study.network import draw_network
from calliope_ext.report.study.results import StudyResults, frame
from calliope_ext.report.study.sketch import ModelSketch, read_sketch

_NETWORKS = {
    "model.yaml": ("figure_9_network", "Figure 9"),
    "full_district.yaml": ("figure_1_network", "Figure 1"),
}
_BUILDINGS = {"Dwelling": "d0", "Hotel": "hotel", "Office": "office"}
_CARRIERS = ("power", "heat", "cooling")


def district(study: StudyResults) -> Iterator[PageBlock]:
    """Show the district's networks, demands and options, as the paper does."""
    studied = study.config.model
    for path in dict.fromkeys([studied, *map(studied.with_name, _NETWORKS)]):
        model = study.sketch if path == studied else read_sketch(path)
        if model and model.links:
            name, figure = _NETWORKS.get(path.name, ("network", ""))
            role = "The model of these runs" if path == studied else "Not run here"
            yield Chart(
                name,
                model.name + (f" (the paper's {figure})" if figure else ""),
                f"{role}: `{path.name}`. The links that may be built, with the lengths of pipes in "
                "metres. A schematic, not to scale.",
                draw_network(model),
            )
    demand = study.folder / "inputs/building_demand.csv"
    if demand.exists():
        yield _demands(demand)
    if study.sketch:
        yield _options(study.sketch)


def _demands(path: Path) -> Table:
    totals = pd.read_csv(path, header=[0, 1], index_col=0).sum() / 1000
    rows = [
        {"Building": building}
        | {c.capitalize(): totals.get((node, f"demand_{c}"), 0.0) for c in _CARRIERS}
        | {f"Paper's {c}": mwh for c, mwh in zip(_CARRIERS, paper.DEMANDS[building], strict=True)}
        for building, node in _BUILDINGS.items()
    ]
    table = pd.DataFrame(rows)
    return Table(
        "table_2_demands",
        "Yearly demand (the paper's Table 2)",
        "In MWh, from this study's input set. There are ten dwellings.",
        table,
        dict.fromkeys(table.columns[1:], words.tenths),
        quoted=list(table.columns[4:]),
    )


def _options(model: ModelSketch) -> Table:
    alike: dict[tuple[float | None, str], list[str]] = {}
    for node, techs in model.nodes.items():
        areas = [keys.get("area_use_max") for keys in techs.values()]
        roof = max((area for area in areas if isinstance(area, int | float)), default=None)
        names = [
            f"{keys['name']} (`{tech}`)" if "name" in keys else f"`{tech}`"
            for tech, keys in techs.items()
            if keys.get("base_tech") != "demand"
        ]
        if names:
            alike.setdefault((roof, ", ".join(names)), []).append(node)
    return Table(
        "table_2_techs",
        "Roofs and available techs (the paper's Table 2)",
        "As the model's files have them, before any scenario.",
        frame(
            {"Node": ", ".join(nodes), "Roof (m²)": roof, "Techs": names}
            for (roof, names), nodes in alike.items()
        ),
    )
