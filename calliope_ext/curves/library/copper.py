"""The chillers that the package `copper-bem` publishes, in EnergyPlus's form."""

import json
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from calliope_ext.curves.energyplus import POWERS, Chiller, Formula
from calliope_ext.curves.library.entry import Entry, as_name, package_file
from calliope_ext.curves.machine import Machine
from calliope_ext.curves.text.units import BTU_PER_WH

_KW_PER_TON = 12 / BTU_PER_WH
_KINDS = {"quad": "quadratic", "cubic": "cubic", "bi_quad": "biquadratic", "bi_cub": "bicubic"}


def data_file() -> Path | None:
    return package_file("copper", "data/chiller_curves.json")


def entries() -> Iterator[Entry]:
    """None if the package is not installed."""
    path = data_file()
    for key, data in json.loads(path.read_text("utf-8")).items() if path else ():
        rating = data["ref_cap"] * _KW_PER_TON if data["ref_cap"] else None
        cop = data["full_eff"] and data["full_eff"] / (
            BTU_PER_WH if data["full_eff_unit"] == "eer" else 1
        )
        cooled = {"air": "air-cooled", "water": "water-cooled"}.get(data["condenser_type"])
        speed = data["compressor_speed"] and f"{data['compressor_speed']}-speed"
        kind = filter(None, [cooled or "heat-recovery", speed, data["compressor_type"], "chiller"])
        name = as_name("copper", key, data["compressor_type"], rating and f"{rating:.0f}kw")
        build = partial(_machine, data, cop)
        yield Entry(name, " ".join(kind), rating, cop, "copper-bem (PNNL)", build)


def _machine(data: Mapping[str, Any], cop: float | None, source: str, about: str) -> Machine:
    curves = data["set_of_curves"]
    rated = curves["eir-f-t"]
    condenser = rated["ref_lct" if data["model"] == "lct_lwt" else "ref_ect"]
    chiller = Chiller(
        cop=cop,
        chilled=rated["ref_lwt"],
        condenser=condenser,
        capft=_formula(curves["cap-f-t"]),
        eirft=_formula(curves["eir-f-t"]),
        eirfplr=_formula(curves["eir-f-plr"]),
        lowest=data["min_plr"] or 0.1,
        highest=data["max_plr"] or 1.0,
        unloading=data["min_unloading"] or 0.0,
        air_cooled=data["condenser_type"] == "air",
    )
    return chiller.machine(source, about)


def _formula(curve: Mapping[str, Any]) -> Formula:
    kind = _KINDS[curve["type"]]
    coefficients = [curve[f"coeff{place + 1}"] or 0.0 for place in range(len(POWERS[kind]))]
    x, y, value = ((curve[f"{of}_min"], curve[f"{of}_max"]) for of in ("x", "y", "out"))
    return Formula(kind, coefficients, x, y, value)
