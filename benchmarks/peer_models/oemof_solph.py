"""The site in oemof.solph, with an `OffsetConverter` for each unit."""

import time

import pandas as pd
from oemof import solph
from oemof.solph.components import GenericStorage, OffsetConverter, Sink, Source

from peer_models import plant

PACKAGE = "oemof.solph"


def solve(data: pd.DataFrame, gap: float, end: float) -> tuple[float | None, float | None]:
    model = solph.Model(_system(data))
    options = {"mip_rel_gap": gap, "time_limit": max(end - time.time(), 0.0), "threads": 1}
    model.solve("highs", allow_nonoptimal=True, cmdline_options=options)
    found = model.solver_results
    return found["best_feasible_objective"], found["best_objective_bound"]


def _system(data: pd.DataFrame) -> solph.EnergySystem:
    def sized(part: plant.Unit | plant.Store) -> solph.Investment:
        return solph.Investment(maximum=part.largest, ep_costs=part.yearly_cost * len(data) / 8760)

    system = solph.EnergySystem(timeindex=data.index, infer_last_interval=True)
    bus = {name: solph.Bus(label=name) for name in ("gas", *plant.DEMANDS)}
    prices = {"gas": plant.GAS_PRICE, "power": data.power_price.to_numpy()}
    system.add(*bus.values())
    for name, price in prices.items():
        system.add(Source(f"{name}_grid", outputs={bus[name]: solph.Flow(variable_costs=price)}))
    system.add(
        Sink("export", inputs={bus["power"]: solph.Flow(variable_costs=-plant.EXPORT_PRICE)})
    )
    for name in plant.DEMANDS:
        demand = solph.Flow(nominal_capacity=1, fix=data[name].to_numpy())
        system.add(Sink(f"{name}_demand", inputs={bus[name]: demand}))
    for name, unit in plant.UNITS.items():
        load = solph.Flow(sized(unit), minimum=unit.min_load, nonconvex=solph.NonConvex())
        lines = unit.inputs | unit.by_products
        converter = OffsetConverter(
            label=name,
            inputs={bus[carrier]: solph.Flow() for carrier in unit.inputs},
            outputs={bus[unit.product]: load} | {bus[c]: solph.Flow() for c in unit.by_products},
            conversion_factors={bus[carrier]: line.slope for carrier, line in lines.items()},
            normed_offsets={bus[carrier]: line.offset for carrier, line in lines.items()},
        )
        system.add(converter)
    for name, store in plant.STORES.items():
        storage = GenericStorage(
            label=name,
            inputs={bus[store.carrier]: solph.Flow(store.rate)},
            outputs={bus[store.carrier]: solph.Flow(store.rate)},
            nominal_capacity=sized(store),
            loss_rate=store.hourly_loss,
            inflow_conversion_factor=store.efficiency,
            outflow_conversion_factor=store.efficiency,
        )
        system.add(storage)
    return system
