"""Which math keeps a model's stores from making energy out of weights or typical days."""

import re
import warnings

import calliope
import xarray as xr

from calliope_ext.errors import Note, PartLoadWarning
from calliope_ext.model.reading.definition import tech_blocks
from calliope_ext.model.reading.timesteps import WEIGHTS, period_starts
from calliope_ext.model.units.efficiency_laws import users_own
from calliope_ext.tables.names import listed

_BALANCES = ("balance_storage", "balance_supply_with_storage")
_EARLIER_LEVEL = re.compile(r"roll\(\s*storage\b")


def store_switches(model: calliope.Model) -> list[str]:
    """Name the inputs that load those of the files `math/store_*.yaml` which a model needs."""
    inputs = model.inputs
    stores = inputs.active & ((inputs.base_tech == "storage") | _flag(inputs, "include_storage"))
    cyclic = stores & _flag(inputs, "cyclic_storage", default=True)
    precharged = stores & ~cyclic & (inputs.get("storage_initial", 0) > 0)
    if model.config.init.mode != "operate":
        _warn_of_lost_default(model, stores & ~cyclic)

    if "storage_inter_cluster" in model.math.build.variables.root:
        return ["part_load_store_first_day"] if precharged.any() else []
    if model.config.init.time_cluster:
        if cyclic.any():
            _warn(
                f"Each typical day is a period of its own for {_techs(cyclic)}, which ends the day "
                "where it began. To carry energy from day to day, add `storage_inter_cluster` to "
                "`config.init.extra_math`.",
                Note,
            )
        return ["part_load_store_typical_days"]

    periods = period_starts(inputs[WEIGHTS].values).size
    if periods == 1 or not stores.any():
        return []
    if periods == inputs.sizes["timesteps"]:
        _warn(
            f"No two timesteps in a row have the same weight, so {_techs(stores)} can carry no "
            "energy from one to the next."
        )
    if precharged.any():
        _warn(
            f"{_techs(precharged)} begins each of the {periods} stretches of one weight at its "
            "`storage_initial`, a charge that it never pays for. With `cyclic_storage: true` it "
            "would have to end each stretch there too."
        )
    if own := _own_balances(model):
        _warn(
            f"Your math's {listed(own)} takes a store's level from the timestep before, even from "
            "one of another weight, and so may make energy. Leave that out `where: "
            "part_load_period_start==True`; the stretch ends at `part_load_period_end`."
        )
    return ["part_load_store_periods"]


def _flag(inputs: xr.Dataset, name: str, default: bool = False) -> xr.DataArray:
    return inputs.get(name, xr.DataArray(default)).fillna(default).astype(bool)


def _techs(chosen: xr.DataArray) -> str:
    anywhere = chosen.any([dim for dim in chosen.dims if dim != "techs"])
    return listed(anywhere.techs.values[anywhere.values])


def _warn_of_lost_default(model: calliope.Model, not_cyclic: xr.DataArray) -> None:
    """Calliope's default of `cyclic_storage: true` is lost as soon as any tech states the key."""
    data = model.definition.model_dump(exclude_unset=True)
    stating = {tech for tech, block in tech_blocks(data) if "cyclic_storage" in block}
    unstated = not_cyclic & ~not_cyclic.techs.isin(list(stating))
    is_shared = "cyclic_storage" in (data.get("data_definitions") or ())
    if stating and not is_shared and unstated.any():
        _warn(
            f"Since {listed(sorted(stating))} has a `cyclic_storage`, Calliope takes that key as "
            f"false for {_techs(unstated)}, which has none. State it there too."
        )


def _own_balances(model: calliope.Model) -> list[str]:
    """Name the user's equations that reach a store's earlier level where our math cannot."""
    found = []
    for name in sorted(users_own(model, "constraints")):
        constraint = model.math.build.constraints[name].model_dump()
        if name in _BALANCES:
            constraint["sub_expressions"].pop("storage_previous_step", None)
        text = str(constraint)
        if _EARLIER_LEVEL.search(text) and "part_load_period_start" not in text:
            found.append(name)
    return found


def _warn(message: str, kind: type[Warning] = PartLoadWarning) -> None:
    warnings.warn(message, kind, stacklevel=2)
