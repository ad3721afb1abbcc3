"""The paper's Table 5: links and stores."""

from calliope_ext import words
from calliope_ext.district.report import paper
from calliope_ext.report.page import Table
from calliope_ext.report.study.results import StudyResults, frame
from calliope_ext.results.result import Result

_LONG = 36
_LINK, _PEAK, _STORED = "{} (kW)", "{}, peak flow (kW)", "{}, size (kWh)"


def links_and_stores(study: StudyResults) -> Table:
    """Tabulate the sizes of each season's links and stores, beside the paper's."""
    rows = []
    for season, piecewise, constant in study.pairs():
        ours = [{} if one is None else _sizes(one) for one in (constant, piecewise)]
        keys = sorted({*ours[0], *ours[1]}, key=lambda key: (key[0], key[2] != _LINK, *key[1:]))
        for node, tech, what in keys:
            sizes = [own.get((node, tech, what)) for own in ours]
            theirs = None if what == _STORED else paper.capacity(study, season, node, tech)
            if any(sizes) or theirs:
                rows.append(
                    {
                        "Season": season,
                        "Node": node,
                        "Link or store": what.format(study.palette.name(tech)),
                        "SVE": sizes[0],
                        "With curves": sizes[1],
                        "Paper's SVE": theirs and theirs[0],
                        "Paper's with curves": theirs and theirs[1],
                    }
                )
    table, quoted = frame(rows), ("Paper's SVE", "Paper's with curves")
    caption = "A link is listed at the node that it leads to."
    if quoted[0] in table:
        caption += (
            f" {paper.caveat(study)} It gives no unit for stores; we read kW, as its batteries' "
            "7 is their limit in kW."
        )
    return Table(
        "table_5_links_and_stores",
        "Links and stores (the paper's Table 5)",
        caption,
        table,
        dict.fromkeys(table.columns[3:], words.whole),
        grouped=2,
        quoted=quoted,
        folded=len(table) > _LONG,
    )


def _sizes(result: Result) -> dict[tuple[str, str, str], float]:
    """Return each size by its node, its tech and a pattern for its label."""
    sizes = {}
    for (node, tech), row in result.capacities.iterrows():
        if row.kind == "storage":
            sizes[node, tech, _STORED] = row.storage
            sizes[node, tech, _PEAK] = row.peak
        elif result.techs.link_to[tech] == node:
            sizes[node, tech, _LINK] = row.capacity
    return sizes
