"""Seeded constraints over a small model with holes, in all of Calliope's expression language."""

import random

import numpy as np
import pandas as pd
import xarray as xr

DIMS = ["nodes", "techs", "carriers", "timesteps"]
MATH = {
    "dimensions": {dim: {} for dim in (*DIMS[:3], "groups")}
    | {"timesteps": {"dtype": "datetime"}, "hour": {"dtype": "integer"}},
    "parameters": {
        "share": {"default": 0.5},
        "price": {"default": 0},
        "patchy": {},
        "absent": {"default": 3},
        "quota": {"default": 1},
        "tariff": {},
    },
    "lookups": {
        **{name: {"dtype": "bool", "default": False} for name in ("active", "carrier_out", "old")},
        "group_of": {},
        "group_or_first": {"default": "first"},
        "partner": {},
        "partner_or_pv": {"default": "pv"},
        "rival": {"default": "chp"},
    },
    "variables": {
        "flow": {"foreach": DIMS, "where": "carrier_out", "default": 0},
        "size": {"foreach": DIMS[:2], "default": 0},
        "rare": {"foreach": DIMS[:2], "where": "patchy"},
        "spare": {"foreach": ["nodes"], "default": 2},
    },
    "global_expressions": {
        "net": {"foreach": DIMS[:2], "default": 0, "equations": [{"expression": "size - share"}]},
    },
}
TRAPS = [
    {"equations": [{"expression": f"sum({term}, over=[{', '.join(DIMS)}, groups]) <= 25"}]}
    for term in (
        "sum(flow[techs=[boiler, chp]], over=timesteps) - size",  # the slice holds for both
        "select_from_lookup_arrays(flow, techs=partner_or_pv)",  # without the default
        "group_sum(size, group_of, groups) + quota * spare",  # only the groups that have members
        "where(flow, share[techs=[pv, chp]]) - size",
    )
]
"""Where Calliope does what one might not expect."""


def inputs():
    def words(*labels):
        return np.array([label or np.nan for label in labels], dtype=object)

    made = np.array([[1, 0], [1, 1], [0, 1]], dtype=bool)
    return xr.Dataset(
        {
            "active": (DIMS[:2], np.array([[1, 1, 1], [1, 0, 1]], dtype=bool)),
            "carrier_out": (DIMS[1:3], made),
            "old": ("techs", [True, False, True]),
            "share": ("techs", [0.25, np.nan, 3]),
            "price": (["carriers", "timesteps"], [[1, 0, np.nan], [-2, 5, 7]]),
            "patchy": (DIMS[:2], [[4, np.nan, 6], [np.nan, np.nan, 9]]),
            "quota": ("groups", [2, np.nan, 8]),
            "tariff": ("hour", [3.0, 4, 5]),
            "group_of": ("techs", words("second", None, "second")),
            "group_or_first": ("techs", words("third", None, "second")),
            "partner": ("techs", words("pv", "boiler", None)),
            "partner_or_pv": ("techs", words("chp", None, None)),
            "rival": ("nodes", words("pv", None)),
        },
        {
            "nodes": ["east", "west"],
            "techs": ["boiler", "chp", "pv"],
            "carriers": ["heat", "power"],
            "timesteps": pd.to_datetime(
                ["2030-01-01 00:00", "2030-01-01 01:00", "2030-01-02 00:00"]
            ),
            "groups": ["first", "second", "third"],
            "hour": [0, 1, 2],
        },
    )


def constraints(seed, count):
    chance = random.Random(seed)
    pick = chance.choice

    def number(depth):
        plain = ["2", "share", "price", "absent", "quota", "old", "carrier_out", "hour", "tariff"]
        if not depth:
            return pick([*plain, "patchy", "share[techs=[pv, chp]]", "share[techs=$rival]"])
        a, b = number(depth - 1), number(0)
        return pick([f"({a} {pick('+-*')} {b})", f"{a} ** 2", f"sum({a}, over={pick(DIMS)})", a])

    def term(depth):
        if not depth:
            name = pick(["flow", "flow", "size", "net", "rare"])
            labels = pick(["pv", "[chp]", "[pv, boiler]", "[boiler, chp]", "$rival"])
            return pick(
                [name, name, f"{name}[techs={labels}]", pick(["spare", "flow[carriers=heat]"])]
            )
        a, b, factor = term(depth - 1), term(pick(range(depth))), number(pick(range(2)))
        lookup = pick(["partner", "partner_or_pv"])
        return pick(
            [
                *(f"({a} + {b})", f"({a} - {b})", f"({a} + {factor})", f"({factor} - {a})"),
                *(f"-{a}", f"{factor} * {a}", f"({a} / {pick(['4', 'share'])})"),
                *(f"sum({a}, over={pick(DIMS)})", f"sum({a}, over=[nodes, techs])"),
                f"where({a}, {pick([factor, lookup, 'rare'])})",
                f"reduce_carrier_dim({a}, out)",
                f"roll({a} + flow, {pick(DIMS)}={pick([1, -1, 2])})",
                f"sum_next_n({a} - flow, timesteps, {pick([1, 2, 5])})",
                f"group_datetime({a} + flow, timesteps, hour)",
                f"group_sum({a} + size, {pick(['group_of', 'group_or_first'])}, groups)",
                f"select_from_lookup_arrays({a} + size, techs={lookup})",
            ]
        )

    def constraint():
        foreach = chance.sample(DIMS, pick([0, 0, 1, 2, 4]))
        others = ", ".join(dim for dim in (*DIMS, "groups", "hour") if dim not in foreach)
        sides = [term(pick([1, 2, 3])), pick([term(0), number(0), "1"])]
        sides = [f"sum({side}, over=[{others}])" for side in sides][:: pick([1, -1])]
        return {
            "foreach": foreach,
            "where": pick(["True", "True", "flow", "share > 0.4 OR old", "NOT rare AND price"]),
            "equations": [{"expression": f" {pick(['<=', '>=', '=='])} ".join(sides)}],
            "slices": {"rival": [{"expression": "rival"}]},
        }

    return [constraint() for _ in range(count)]
