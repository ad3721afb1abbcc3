"""A curve for each common kind of plant, from public figures."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from calliope_ext.curves.curve import Curve
from calliope_ext.curves.curve_set import CurveSet
from calliope_ext.curves.energyplus import Boiler, Chiller, Formula
from calliope_ext.curves.library.entry import LibraryEntry
from calliope_ext.curves.library.hplib import HeatPump
from calliope_ext.curves.machine import Machine

_CHILLED, _CONDENSER = (5.0, 10.0), (24.0, 35.0)
_CHILLER = Chiller(
    cop=5.5,
    chilled=6.67,
    condenser=29.4,
    capft=Formula(
        "biquadratic",
        (0.257896, 0.0389016, -0.00021708, 0.0468684, -0.00094284, -0.00034344),
        _CHILLED,
        _CONDENSER,
    ),
    eirft=Formula(
        "biquadratic",
        (0.933884, -0.058212, 0.00450036, 0.00243, 0.000486, -0.001215),
        _CHILLED,
        _CONDENSER,
    ),
    eirfplr=Formula("quadratic", (0.222903, 0.313387, 0.46371), (0.0, 1.0)),
    lowest=0.1,
    unloading=0.2,
)
_BOILER = Boiler(1.0, Formula("cubic", (0.83888652, 0.132579019, -0.17028503, 0.047468326)), 0.1)
_HEAT_PUMP = HeatPump("air", (46.374629001, -0.087566678, 7.045435211, -46.220579386))

# At 50, 75 and 100% load, in kW.
_ENGINE = {"electricity": (600, 900, 1200), "heat": (777, 1046, 1315), "fuel": (1599, 2252, 2916)}

# The mean heat rate at 40% load, and the incremental ones up to 60, 80 and 100%, in Btu/kWh.
_TURBINE_LOADS = np.array([0.4, 0.6, 0.8, 1.0])
_TURBINE_FUEL = np.cumsum(np.diff(np.r_[0, _TURBINE_LOADS]) * (13125, 6899, 7602, 7797)) / 3412.14

# Shares of 66 kWh a kg, of which hydrogen's lower heating value is 33.33.
_STACK_LOADS = np.array([0.2, 0.4, 0.6, 0.8, 1.0])
_STACK_HYDROGEN = _STACK_LOADS * 33.33 / 66 / np.array([0.8383, 0.8598, 0.8982, 0.9315, 1.0101])


def _on_electricity(
    flows: dict[str, Sequence[float] | np.ndarray], basis: str, why: str, source: str, about: str
) -> Machine:
    """The last of the flows is a fuel, on the heating value `basis`."""
    rating, fuel = flows["electricity"][-1], list(flows)[-1]
    shares = {name: np.divide(flow, rating) for name, flow in flows.items()}
    level = "lower" if basis == "LHV" else "higher"
    curves = CurveSet(
        (Curve(shares.pop("electricity"), shares, source),),
        basis="electricity",
        optional=("heat",),
        readings=(about, f"fuel is counted by its {level} heating value ({basis}), {why}"),
        heating_values={fuel: basis},
    )
    return Machine(curves)


ENTRIES = (
    LibraryEntry(
        "chiller",
        "generic water-cooled centrifugal chiller",
        None,
        _CHILLER.cop,
        "entry 0 of PNNL's Copper 0.3.0",
        _CHILLER.machine,
    ),
    LibraryEntry(
        "heat_pump",
        "generic regulated air-to-water heat pump",
        None,
        _HEAT_PUMP.rated[0],
        "hplib 1.9's mean of Heat Pump Keymark tests",
        _HEAT_PUMP.machine,
    ),
    LibraryEntry(
        "boiler",
        "generic non-condensing boiler (HHV)",
        None,
        float(_BOILER.normalised(1)),
        "NewerLowTempBoiler in EnergyPlus 25.2's Boilers.idf",
        _BOILER.machine,
    ),
    LibraryEntry(
        "gas_engine",
        "generic gas engine CHP (LHV)",
        None,
        _ENGINE["electricity"][-1] / _ENGINE["fuel"][-1],
        "the 1200 kW FMB-1500-GSMK in RWTH Aachen's AixLib",
        partial(_on_electricity, dict(_ENGINE), "LHV", "as its source has 10.0 kWh in a m³ of gas"),
    ),
    LibraryEntry(
        "gas_turbine",
        "generic open-cycle gas turbine (HHV)",
        None,
        1 / _TURBINE_FUEL[-1],
        "the 55 MW unit 113_CT_1 of the RTS-GMLC test system",
        partial(
            _on_electricity,
            {"electricity": _TURBINE_LOADS, "fuel": _TURBINE_FUEL},
            "HHV",
            "as American heat rates are; its source does not say",
        ),
    ),
    LibraryEntry(
        "electrolyser",
        "generic PEM electrolyser (LHV)",
        None,
        _STACK_HYDROGEN[-1],
        "NEMGLO's defaults, after Kopp et al. 2017",
        partial(
            _on_electricity,
            {"electricity": _STACK_LOADS, "hydrogen_output": _STACK_HYDROGEN},
            "LHV",
            "at 33.33 kWh/kg",
        ),
    ),
)
