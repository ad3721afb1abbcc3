"""What Calliope reads without complaint, and then ignores or fails on."""

import difflib
import warnings
from collections.abc import Iterator

import calliope
import numpy as np
import xarray as xr

from calliope_ext.curves.names import listed
from calliope_ext.errors import Faults, PartLoadWarning

_DEMANDS = ("sink_use_equals", "sink_use_min", "sink_use_max")


def check_inputs(model: calliope.Model) -> None:
    for doubt in (*_misspelt_keys(model), *_absent_demands(model.inputs)):
        warnings.warn(doubt, PartLoadWarning, stacklevel=2)
    with Faults() as faults:
        known = model.math.build.objectives.root
        if (objective := model.config.build.objective) not in known:
            faults.add(
                f"`config.build.objective` is `{objective}`, which the model's math does not "
                f"define. Choose from {listed(known)}, or add its math to `config.init.extra_math`."
            )
        for name in _DEMANDS[:2]:
            if name in model.inputs and (endless := abs(model.inputs[name]) == np.inf).any():
                place = endless.to_series().idxmax() if endless.dims else ()
                labels = place if isinstance(place, tuple) else (place,)
                faults.add(f"`{name}` is infinite for {listed(labels) or 'all'}. Give a number.")


def _misspelt_keys(model: calliope.Model) -> Iterator[str]:
    """Models carry keys of their own, so only those near one of the math's are doubted."""
    maths = model.math.init.model_dump().values()
    known = {
        key for math in maths for kind in ("parameters", "lookups") for key in math.get(kind, ())
    }
    for key in map(str, model.inputs):
        if key not in known and "part" not in key.lower():  # ours are refused with the units
            for near in difflib.get_close_matches(key, known, n=1, cutoff=0.88):
                yield f"Calliope ignores the key `{key}`. Did you mean `{near}`?"


def _absent_demands(inputs: xr.Dataset) -> Iterator[str]:
    """A tech that has no demand anywhere is a dump, and meant as one."""
    given = xr.zeros_like(inputs.active)
    for values in (inputs[name] for name in _DEMANDS if name in inputs):
        given = given | values.notnull().any([d for d in values.dims if d not in given.dims])
    placed = (inputs.carrier_in & inputs.active).any("carriers") & (inputs.base_tech == "demand")
    absent = placed & ~given & (placed & given).any("nodes")
    for tech in absent.techs.values[absent.any("nodes").values]:
        nodes = absent.nodes.values[absent.sel(techs=tech).values]
        yield (
            f"`{tech}` has no `sink_use_equals` at {listed(nodes)}, so it may take any amount "
            "there, or none. Check that its table has a column for each of its nodes."
        )
