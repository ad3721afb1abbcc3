"""What Calliope reads without complaint, and then ignores or fails on."""

import warnings
from collections.abc import Collection, Iterator

import calliope
import numpy as np
import xarray as xr

from calliope_ext.errors import Faults, PartLoadWarning
from calliope_ext.model.reading.lifetimes import missing_lifetimes
from calliope_ext.tables.names import listed

_DEMANDS = ("sink_use_equals", "sink_use_min", "sink_use_max")


def check_inputs(model: calliope.Model) -> None:
    """Warn of inputs that Calliope would ignore, and refuse those that it would misread."""
    ignored = (*_unplaced_links(model), *_idle_milp_keys(model))
    for message in (*ignored, *_absent_demands(model.inputs)):
        warnings.warn(message, PartLoadWarning, stacklevel=2)
    with Faults() as faults:
        known = model.math.build.objectives.root
        if (objective := model.config.build.objective) not in known:
            faults.add(
                f"`config.build.objective` is `{objective}`, which the model's math does not "
                f"define. Choose from {listed(known)}, or add its math to `config.init.extra_math`."
            )
        for fault in missing_lifetimes(model):
            faults.add(fault)
        parameters = model.math.build.parameters.root
        costs = [k for k, v in parameters.items() if k.startswith("cost_") and v.default == 0]
        for name in (*_DEMANDS[:2], *costs):  # Calliope would take either for none
            if name in model.inputs and (endless := abs(model.inputs[name]) == np.inf).any():
                place = endless.to_series().idxmax() if endless.dims else ()
                labels = place if isinstance(place, tuple) else (place,)
                faults.add(f"`{name}` is infinite for {listed(labels) or 'all'}. Give a number.")


def missing_techs(given: xr.Dataset, defined: Collection[str]) -> Iterator[str]:
    """Yield a warning for each tech that Calliope drops from `given`, for having no carrier."""
    missing = given.active.fillna(False).astype(bool)
    # A name that only a table has is warned of with the table.
    missing &= given.techs.isin(list(defined)) | given.get("base_tech", xr.DataArray()).notnull()
    for carriers in (given[name] for name in ("carrier_in", "carrier_out") if name in given):
        missing = missing & ~carriers.fillna(False).astype(bool).any("carriers")
    for tech in missing.techs.values[missing.any("nodes").values]:
        nodes = missing.nodes.values[missing.sel(techs=tech).values]
        yield (
            f"`{tech}` is listed at {listed(nodes)} and is missing from the model, since it has "
            "neither `carrier_in` nor `carrier_out`. Give it one, or set `active: false`."
        )


def _unplaced_links(model: calliope.Model) -> Iterator[str]:
    """Yield a warning for each link that lacks one of its nodes."""
    for name, tech in model.definition.techs.root.items():
        ends = [getattr(tech, key, None) for key in ("link_from", "link_to")]
        if (
            tech.active
            and tech.base_tech == "transmission"
            and name not in model.inputs.techs
            and None in ends
        ):
            yield f"`{name}` is missing from the model. A link needs `link_from` and `link_to`."


def _idle_milp_keys(model: calliope.Model) -> Iterator[str]:
    """Yield a warning for `cap_method: integer` without the `milp` math.

    Units have a warning of their own, and catalogue sizes bring the math along.
    """
    inputs = model.inputs
    if "cap_method" in model.math.build.lookups.root or "cap_method" not in inputs:
        return
    whole = ((inputs.cap_method == "integer") & inputs.active).any("nodes")
    curved = inputs.get("part_load_curve", xr.DataArray(np.nan)).notnull() & inputs.active
    sized = inputs.get("flow_cap_per_unit", xr.DataArray(np.nan)).notnull()
    techs = whole.techs.values[(whole & ~curved.any("nodes")).values]
    if techs.size and not (whole & curved & sized).any():
        yield (
            f"Calliope ignores the `cap_method: integer` of {listed(techs)} without its `milp` "
            "math. Add `milp` to `config.init.extra_math`."
        )


def _absent_demands(inputs: xr.Dataset) -> Iterator[str]:
    """Yield a warning for a demand that some of its nodes lack. One that all lack is a dump."""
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
