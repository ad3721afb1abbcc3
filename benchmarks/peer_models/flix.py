"""The site in flixopt.

Its piecewise conversion does not scale with a size that is still to be chosen. So each unit has a
flow `active`, which is 0 or its size, and two slack flows keep the load within that.
"""

import time

import flixopt as fx
import pandas as pd

from peer_models import plant

PACKAGE = "flixopt"
_FREE = "free"
"""The bus of the flows that are no energy."""


def solve(data: pd.DataFrame, gap: float, end: float) -> tuple[float | None, float | None]:
    model = _system(data).build_model().model
    limit = max(end - time.time(), 0.0)
    # flixopt's own `solve` fails where there is no schedule, and with it goes the bound.
    model.solve(solver_name="highs", mip_rel_gap=gap, time_limit=limit, threads=1, progress=False)
    found = model.solver_model.getInfo()
    return found.objective_function_value, found.mip_dual_bound


def _system(data: pd.DataFrame) -> fx.FlowSystem:
    def sized(part: plant.Unit | plant.Store) -> fx.InvestParameters:
        cost = part.yearly_cost * len(data) / 8760
        return fx.InvestParameters(
            minimum_size=0,
            maximum_size=part.largest,
            mandatory=True,
            effects_of_investment_per_size=cost,
        )

    def priced(carrier: str, price: object) -> list[fx.Flow]:
        return [fx.Flow(carrier, carrier, effects_per_flow_hour=price)]

    system = fx.FlowSystem(data.index.rename("time"))
    system.add_elements(
        fx.Effect("cost", "EUR", is_standard=True, is_objective=True),
        *map(fx.Bus, ("gas", _FREE, *plant.DEMANDS)),
        fx.Source("gas_grid", priced("gas", plant.GAS_PRICE)),
        fx.Source("power_grid", priced("power", data.power_price.to_numpy())),
        fx.Sink("export", priced("power", -plant.EXPORT_PRICE)),
        fx.Source("free_source", [fx.Flow(_FREE, _FREE)]),
        *(_converter(name, unit, sized(unit)) for name, unit in plant.UNITS.items()),
    )
    for name in plant.DEMANDS:
        demand = fx.Flow(name, name, size=1, fixed_relative_profile=data[name].to_numpy())
        system.add_elements(fx.Sink(f"{name}_demand", [demand]))
    for name, store in plant.STORES.items():
        storage = fx.Storage(
            name,
            *(fx.Flow(side, store.carrier, size=store.rate) for side in ("in", "out")),
            capacity_in_flow_hours=sized(store),
            initial_charge_state="equals_final",
            eta_charge=store.efficiency,
            eta_discharge=store.efficiency,
            relative_loss_per_hour=store.hourly_loss,
            prevent_simultaneous_charge_and_discharge=False,
        )
        system.add_elements(storage)
    return system


def _converter(name: str, unit: plant.Unit, size: fx.InvestParameters) -> fx.LinearConverter:
    """Each equation says that the inputs times their factors equal the outputs times theirs."""
    load = unit.product
    active = fx.Flow(
        "active", _FREE, size, relative_minimum=1, status_parameters=fx.StatusParameters()
    )
    return fx.LinearConverter(
        name,
        inputs=[active, fx.Flow("above_min", _FREE), *(fx.Flow(c, c) for c in unit.inputs)],
        outputs=[fx.Flow("headroom", _FREE), *(fx.Flow(c, c) for c in (load, *unit.by_products))],
        conversion_factors=[
            {"active": 1, load: 1, "headroom": 1},
            {"active": unit.min_load, "above_min": 1, load: 1},
            *({c: 1, "active": -f.offset, load: f.slope} for c, f in unit.inputs.items()),
            *({"active": f.offset, c: 1, load: -f.slope} for c, f in unit.by_products.items()),
        ],
    )
