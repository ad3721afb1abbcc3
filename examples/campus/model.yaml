# An office and a hotel, with gas boilers and electric chillers. Run `python make_data.py` first.
config.init.name: Campus

data_definitions:
  currency: $
  unit_of_power: kW
  unit_of_co2: t
  weather: data/weather.epw
  cost_interest_rate: 0.06
  objective_cost_weights: {data: [1, 0], index: [monetary, co2], dims: costs}

templates:
  boilers: {base_tech: conversion, carrier_in: gas, carrier_out: heat, flow_out_eff: 0.8}
  chillers: {base_tech: conversion, carrier_in: power, carrier_out: cooling, flow_out_eff: 4.55}
  boilers_to_buy:
    template: boilers
    cost_flow_cap: {data: 110, index: [[heat, monetary]], dims: [carriers, costs]}
    lifetime: 25
  heating_mode:
    base_tech: conversion
    carrier_in: power
    carrier_out: heat
    part_load_curve: data/ashp_heating.csv
    cap_method: integer
    flow_cap_per_unit: {data: 492, index: heat, dims: carriers}  # the datasheet's most, 1680 MBH
    purchased_units_max: 12
    cost_purchase: {data: 225000, index: monetary, dims: costs}
    lifetime: 18
  cooling_mode:
    {base_tech: conversion, carrier_in: power, carrier_out: cooling, part_load_curve: data/ashp_cooling.csv}
  store: {base_tech: storage, lifetime: 30, storage_loss: 0.002, flow_cap_per_storage_cap_max: 0.5}

techs:
  # What the site buys and needs
  grid:
    name: Grid
    base_tech: supply
    carrier_out: power
    tariff: data/tariff.json
    cost_source_use: {data: 0.0004, index: co2, dims: costs}
  gas_main:
    name: Gas
    base_tech: supply
    carrier_out: gas
    cost_source_use: {data: [0.032, 0.000181], index: [monetary, co2], dims: costs}
  power_demand:
    name: Power
    base_tech: demand
    carrier_in: power
    sink_use_equals:
      - {file: data/meters.csv, column: Site import (kWh)}
      - {file: data/meters.csv, column: Chiller submeter (kWh), scale: -1}
  heat_demand:
    name: Heating
    base_tech: demand
    carrier_in: heat
    sink_use_equals: {file: data/meters.csv, column: Boiler gas (therms), scale: 0.8}
  cooling_demand:
    name: Cooling
    base_tech: demand
    carrier_in: cooling
    sink_use_equals: {file: data/meters.csv, column: Chiller submeter (kWh), scale: 4.55}

  # What stands there, and its like
  old_boilers:
    {name: Old boilers, template: boilers, retire_year: 2033,
     flow_cap_max: {data: 4400, index: heat, dims: carriers}}
  old_chillers:
    {name: Old chillers, template: chillers, retire_year: 2037,
     flow_cap_max: {data: 4000, index: cooling, dims: carriers}}
  new_boilers: {name: New boilers, template: boilers_to_buy, build_year: 2033}
  new_chillers:
    {name: New chillers, template: chillers, build_year: 2037, lifetime: 25,
     cost_flow_cap: {data: 280, index: [[cooling, monetary]], dims: [carriers, costs]}}

  # What is on offer
  extra_boiler: {name: Extra boiler, template: boilers_to_buy}
  heat_pumps: {name: Heat pumps, template: heating_mode}
  heat_pumps_cooling: {name: Heat pumps (cooling), template: cooling_mode, part_load_mode_of: heat_pumps}
  later_pumps: {name: Later heat pumps, template: heating_mode, build_year: 2037}
  later_pumps_cooling: {name: Later heat pumps (cooling), template: cooling_mode, part_load_mode_of: later_pumps}
  recovery_chillers:
    name: Heat-recovery chillers
    base_tech: conversion
    carrier_in: power
    carrier_out: [cooling, heat]
    part_load_curve: data/hr_chiller.csv
    part_load_carrier: cooling
    cap_method: integer
    flow_cap_per_unit: {data: 176, index: cooling, dims: carriers}
    purchased_units_max: 3
    cost_purchase: {data: 110000, index: monetary, dims: costs}
    lifetime: 20
  engine:
    name: Gas engine
    base_tech: conversion
    carrier_in: gas
    carrier_out: [power, heat]
    part_load_curve: library:gas_engine
    part_load_carrier: power
    cost_flow_cap_curve: data/chp_cost.csv
    cost_flow_out: {data: 0.02, index: [[power, monetary]], dims: [carriers, costs]}
    lifetime: 20
  radiator: {name: Engine radiator, base_tech: demand, carrier_in: heat}
  hot_store:
    {name: Hot water store, template: store, carrier_in: heat, carrier_out: heat,
     cost_storage_cap: {data: 35, index: monetary, dims: costs}}
  cold_store:
    {name: Chilled water store, template: store, carrier_in: cooling, carrier_out: cooling,
     cost_storage_cap: {data: 55, index: monetary, dims: costs}}
  battery:
    {name: Battery, base_tech: storage, carrier_in: power, carrier_out: power, lifetime: 12,
     flow_in_eff: 0.95, flow_out_eff: 0.95,
     cost_storage_cap: {data: 253, index: monetary, dims: costs},
     cost_flow_cap: {data: 968, index: monetary, dims: costs}}
  pv:
    {name: PV, base_tech: supply, carrier_out: power, flow_cap_max: 600, lifetime: 25,
     source_use_max: {solar: {tilt: 20, azimuth: 180}},
     cost_flow_cap: {data: 1790, index: monetary, dims: costs},
     cost_om_annual: {data: 18, index: monetary, dims: costs}}

nodes:
  campus:
    techs:
      {grid, gas_main, power_demand, heat_demand, cooling_demand, old_boilers, old_chillers,
       new_boilers, new_chillers, extra_boiler, heat_pumps, heat_pumps_cooling, later_pumps,
       later_pumps_cooling, recovery_chillers, engine, radiator, hot_store, cold_store, battery, pv}

overrides:
  cold: {data_definitions.weather_warming: -3, techs.heat_demand.sink_use_equals.scale: 0.96}
  mean: {data_definitions.weather_warming: -0.6, techs.heat_demand.sink_use_equals.scale: 0.832}
  coarse: {config.init.resample.timesteps: 4h}
