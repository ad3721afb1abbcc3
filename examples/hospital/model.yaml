# A hospital's energy centre, with its CO2 counted but not priced. Run `python make_data.py` first.
config:
  init:
    name: Hospital

data_definitions:
  currency: €
  unit_of_power: kW
  unit_of_co2: t
  cost_interest_rate: {data: 0.05, index: monetary, dims: costs}
  objective_cost_weights: {data: [1, 0], index: [monetary, co2], dims: costs}

techs:
  engines:
    name: Gas engines
    base_tech: conversion
    carrier_in: gas
    carrier_out: [electricity, heat]
    lifetime: 15
    part_load_curve: curves/engine.csv
    part_load_carrier: electricity
    part_load_machines_max: 3
    part_load_min_up: 3
    part_load_min_down: 2
    flow_cap_max: {data: 1500, index: electricity, dims: carriers}
    cost_flow_cap_curve: costs/engine.csv
    cost_part_load_running: {data: 0.012, index: monetary, dims: costs}
    cost_part_load_start: {data: 0.03, index: monetary, dims: costs}
  boilers:
    name: Gas boilers
    base_tech: conversion
    carrier_in: gas
    carrier_out: heat
    lifetime: 25
    part_load_curve: curves/boiler.csv
    part_load_machines: 2
    flow_cap_max: {data: 5000, index: heat, dims: carriers}
    cost_flow_cap: {data: 110, index: [[heat, monetary]], dims: [carriers, costs]}
  heat_pump:
    name: Air-source heat pump
    base_tech: conversion
    carrier_in: electricity
    carrier_out: heat
    lifetime: 18
    part_load_curve: curves/heat_pump.yaml
    cost_flow_cap_curve: costs/heat_pump.csv
  chiller:
    name: Chiller
    base_tech: conversion
    carrier_in: electricity
    carrier_out: cooling
    lifetime: 20
    part_load_curve: curves/chiller.yaml
    part_load_cycling: 0.9
    flow_cap_max: {data: 1500, index: cooling, dims: carriers}
    cost_flow_cap: {data: 240, index: [[cooling, monetary]], dims: [carriers, costs]}
  heat_store:
    name: Heat store
    base_tech: storage
    carrier_in: heat
    carrier_out: heat
    lifetime: 30
    storage_loss: 0.002
    flow_cap_per_storage_cap_max: 0.3
    cost_storage_cap_curve: costs/heat_store.csv
  pv:
    name: Rooftop PV
    base_tech: supply
    carrier_out: electricity
    source_unit: per_cap
    lifetime: 25
    flow_cap_max: 500
    cost_flow_cap: {data: 900, index: monetary, dims: costs}
  grid:
    name: Grid
    base_tech: supply
    carrier_out: electricity
    cost_source_use: {data: 0.00025, index: co2, dims: costs}
    tariff: tariff.yaml
  gas_main:
    name: Gas
    base_tech: supply
    carrier_out: gas
    cost_flow_out: {data: 0.06, index: monetary, dims: costs}
    cost_source_use: {data: 0.0002, index: co2, dims: costs}
  dry_coolers: {name: Dry coolers, base_tech: demand, carrier_in: heat}
  power_demand: {name: Power, base_tech: demand, carrier_in: electricity}
  heat_demand: {name: Heating, base_tech: demand, carrier_in: heat}
  cooling_demand: {name: Cooling, base_tech: demand, carrier_in: cooling}

nodes:
  hospital:
    firm_demand: {data: 2600, index: heat, dims: carriers}
    techs:
      {engines, boilers, heat_pump, chiller, heat_store, pv, grid, gas_main, dry_coolers,
       power_demand, heat_demand, cooling_demand}

data_tables:
  demand:
    table: data/demand.csv
    rows: timesteps
    columns: techs
    add_dims: {inputs: sink_use_equals}
  sun:
    table: data/sun.csv
    rows: timesteps
    columns: techs
    add_dims: {inputs: source_use_max}
  outages:
    table: data/engines_available.csv
    rows: timesteps
    columns: techs
    add_dims: {inputs: part_load_available}

overrides:
  retrofit:  # the boilers and the chiller stand there already
    techs.boilers:
      cost_flow_cap.data: 0
      flow_cap_min: {data: 5400, index: heat, dims: carriers}
      flow_cap_max.data: 5400
    techs.chiller:
      cost_flow_cap.data: 0
      flow_cap_min: {data: 1500, index: cooling, dims: carriers}
  dear_gas:
    techs.gas_main.cost_flow_out.data: 0.09
  cold:  # a tenth more heat, from a heat pump that finds it harder
    techs.heat_demand.flow_in_eff: 0.9
    techs.heat_pump.part_load_curve: curves/heat_pump_cold.yaml
  week:  # the first engine goes out on its fifth day
    config.init.subset.timesteps: ["2027-04-08", "2027-04-14"]
  four_weeks:
    config.init.subset.timesteps: ["2027-03-25", "2027-04-21"]
