"""The chillers that the package `copper-bem` publishes, in EnergyPlus's form."""

import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from calliope_ext.curves.energyplus import DRY_BULB, POWERS, WATER, Chiller, Formula
from calliope_ext.curves.library.entry import LibraryEntry, as_name, package_file
from calliope_ext.curves.machine import Machine
from calliope_ext.errors import PartLoadWarning
from calliope_ext.tables.units import BTU_PER_WH

_KW_PER_TON = 12 / BTU_PER_WH
_KINDS = {"quad": "quadratic", "cubic": "cubic", "bi_quad": "biquadratic", "bi_cub": "bicubic"}


def data_file() -> Path | None:
    return package_file("copper", "data/chiller_curves.json")


def entries() -> Iterator[LibraryEntry]:
    """Yield Copper's chillers, or none if that package is not installed."""
    path = data_file()
    for key, data in json.loads(path.read_text("utf-8")).items() if path else ():
        rating = data["ref_cap"] * _KW_PER_TON if data["ref_cap"] else None
        chiller, slips = _chiller(data)
        cop = chiller.cop and chiller.cop / chiller.eir_as_rated
        cooled = {"air": "air-cooled", "water": "water-cooled"}.get(data["condenser_type"])
        speed = data["compressor_speed"] and f"{data['compressor_speed']}-speed"
        kind = filter(None, [cooled or "heat-recovery", speed, data["compressor_type"], "chiller"])
        name = as_name("copper", key, data["compressor_type"], rating and f"{rating:.0f}kw")
        build = partial(_machine, chiller, slips)
        yield LibraryEntry(name, " ".join(kind), rating, cop, "copper-bem (PNNL)", build)


def _machine(chiller: Chiller, slips: Sequence[str], source: str, about: str) -> Machine:
    for slip in slips:
        warnings.warn(f"{source}: {slip}.", PartLoadWarning, stacklevel=2)
    return chiller.machine(source, "; ".join([about, *slips]))


def _chiller(data: Mapping[str, Any]) -> tuple[Chiller, list[str]]:
    """The chiller, and the slips in its data."""
    curves, slips = data["set_of_curves"], list[str]()
    rated, unit = curves["eir-f-t"], BTU_PER_WH if data["full_eff_unit"] == "eer" else 1
    point = {
        "x": rated["ref_lwt"],
        "y": rated["ref_lct" if data["model"] == "lct_lwt" else "ref_ect"],
    }
    chiller = Chiller(
        cop=data["full_eff"] and data["full_eff"] / unit,
        chilled=point["x"],
        condenser=point["y"],
        capft=_formula(curves["cap-f-t"], point, slips),
        eirft=_formula(curves["eir-f-t"], point, slips),
        eirfplr=_formula(curves["eir-f-plr"], {}, slips),
        lowest=data["min_plr"] or 0.1,
        highest=data["max_plr"] or 1.0,
        unloading=data["min_unloading"] or 0.0,
        cooled_by=DRY_BULB if data["condenser_type"] == "air" else WATER,
    )
    return chiller, slips


def _formula(curve: Mapping[str, Any], rated: Mapping[str, float], slips: list[str]) -> Formula:
    """Return a curve's formula. Of two limits that cross, drop the one that excludes `rated`."""
    kind, limits = _KINDS[curve["type"]], []
    for of in ("x", "y", "out"):
        low, high = curve[f"{of}_min"], curve[f"{of}_max"]
        if None not in (low, high) and low > high:
            slip = high if high < rated.get(of, 1.0) else low
            slips.append(
                f"the source's limits cross, from {low:g} to {high:g} on `{of}` of "
                f"`{curve['out_var']}`, so {slip:g} is left out"
            )
            low, high = (low, None) if slip == high else (None, high)
        limits.append((low, high))
    coefficients = [curve[f"coeff{place + 1}"] or 0.0 for place in range(len(POWERS[kind]))]
    return Formula(kind, coefficients, *limits)
