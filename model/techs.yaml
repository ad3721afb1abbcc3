# What can be built. Capacity and its cost refer to a tech's main output, so a conversion tech
# indexes both by that carrier: without the index, Calliope would cap and charge its fuel too.

templates:
  investment:  # annualised over 25 years at 10%
    lifetime: 25
    cost_interest_rate: {data: 0.10, index: monetary, dims: costs}
  purchase:  # `cost_purchase` is paid once if any capacity is built
    template: investment
    cap_method: integer
    purchased_units_max: 1
  store:  # lossless, and empty at the start
    template: purchase
    base_tech: storage
    cyclic_storage: false

techs:
  # ---- Supply
  grid:
    name: Grid connection
    template: purchase
    base_tech: supply
    carrier_out: power
    flow_cap_max: 2000
    cost_flow_cap: {data: 15, index: monetary, dims: costs}
    cost_purchase: {data: 1000000, index: monetary, dims: costs}
    cost_flow_out: {data: 0.095, index: monetary, dims: costs}

  gas_supply:
    name: Gas supply
    template: purchase
    base_tech: supply
    carrier_out: gas
    flow_cap_max: 2000
    cost_flow_cap: {data: 1, index: monetary, dims: costs}
    cost_purchase: {data: 16800, index: monetary, dims: costs}
    cost_flow_out: {data: 0.025, index: monetary, dims: costs}

  pv:
    name: Photovoltaics
    template: purchase
    base_tech: supply
    carrier_out: power
    source_unit: per_area
    flow_out_parasitic_eff: 0.85  # capacity and subsidy count the output before this loss
    cost_flow_cap: {data: 1000, index: monetary, dims: costs}
    cost_purchase: {data: 1500, index: monetary, dims: costs}

  solar_thermal:
    name: Solar thermal
    template: investment
    base_tech: supply
    carrier_out: heat
    source_unit: per_area
    flow_cap_max: 500
    cost_flow_cap: {data: 1200, index: monetary, dims: costs}

  # ---- Plant with a part-load curve. The efficiencies are those of the constant-efficiency runs.
  chp:
    name: CHP
    template: purchase
    base_tech: conversion
    carrier_in: gas
    carrier_out: [power, district_heat]
    flow_out_eff: 0.405
    heat_to_power_ratio: 0.83
    part_load_curve: ../data/curves/chp.yaml
    part_load_carrier: power
    cost_flow_cap: {data: 703.47, index: [[power, monetary]], dims: [carriers, costs]}
    cost_purchase: {data: 46480, index: monetary, dims: costs}
    cost_flow_out: {data: 0.004, index: [[power, monetary]], dims: [carriers, costs]}

  boiler:
    name: Boiler
    template: purchase
    base_tech: conversion
    carrier_in: gas
    carrier_out: heat
    flow_out_eff: 0.82
    part_load_curve: ../data/curves/boiler.yaml
    part_load_method: sve  # as in the paper: constant in the solve, on its curve ex-post
    flow_cap_max: {data: 572, index: heat, dims: carriers}

  ec:
    name: Electric chiller
    template: investment
    base_tech: conversion
    carrier_in: power
    carrier_out: cooling
    flow_out_eff: 5.20
    part_load_curve: ../data/curves/ec.yaml
    flow_cap_max: {data: 1000, index: cooling, dims: carriers}
    cost_flow_cap: {data: 111.04, index: [[cooling, monetary]], dims: [carriers, costs]}

  ahp:
    name: Air-source heat pump
    template: purchase
    base_tech: conversion
    carrier_in: power
    carrier_out: cooling
    flow_out_eff: 3.59
    part_load_curve: ../data/curves/ahp.yaml
    flow_cap_max: {data: 170, index: cooling, dims: carriers}
    cost_flow_cap: {data: 158.42, index: [[cooling, monetary]], dims: [carriers, costs]}
    cost_purchase: {data: 2516.6, index: monetary, dims: costs}

  hrar:
    name: Absorption chiller
    template: purchase
    base_tech: conversion
    carrier_in: driving_heat
    carrier_out: cooling
    flow_out_eff: 1.33
    part_load_curve: ../data/curves/hrar.yaml
    flow_cap_max: {data: 278, index: cooling, dims: carriers}
    cost_flow_cap: {data: 79.218, index: [[cooling, monetary]], dims: [carriers, costs]}
    cost_purchase: {data: 52497, index: monetary, dims: costs}

  # ---- Fittings. Their token cost keeps each no larger than it needs to be.
  heat_recovery:
    name: Heat recovery
    template: investment
    base_tech: conversion
    carrier_in: heat
    carrier_out: driving_heat
    flow_cap_max: {data: 210, index: driving_heat, dims: carriers}
    cost_flow_cap: {data: 0.001, index: [[driving_heat, monetary]], dims: [carriers, costs]}

  hrar_burner:
    name: Absorption chiller's burner
    template: investment
    base_tech: conversion
    carrier_in: gas
    carrier_out: driving_heat
    flow_out_eff: 0.8
    flow_cap_max: {data: 210, index: driving_heat, dims: carriers}
    cost_flow_cap: {data: 0.001, index: [[driving_heat, monetary]], dims: [carriers, costs]}

  heat_exchanger:
    name: Heat exchanger
    template: investment
    base_tech: conversion
    carrier_in: district_heat
    carrier_out: heat
    flow_out_eff: 0.95
    flow_cap_max: {data: 1100, index: heat, dims: carriers}
    cost_flow_cap: {data: 0.001, index: [[heat, monetary]], dims: [carriers, costs]}

  # ---- Stores
  cold_store:
    name: Cold store
    template: store
    carrier_in: cooling
    carrier_out: cooling
    storage_cap_max: 278
    flow_cap_max: 270
    cost_storage_cap: {data: 303.25, index: monetary, dims: costs}
    cost_purchase: {data: 527.25, index: monetary, dims: costs}

  heat_store:
    name: Heat store
    template: store
    carrier_in: heat
    carrier_out: heat
    storage_cap_max: 572
    flow_cap_max: 570
    cost_storage_cap: {data: 65.683, index: monetary, dims: costs}
    cost_purchase: {data: 527.25, index: monetary, dims: costs}

  battery:
    name: Battery
    template: store
    carrier_in: power
    carrier_out: power
    storage_cap_max: 278
    flow_cap_max: 7
    cost_storage_cap: {data: 350, index: monetary, dims: costs}
    cost_purchase: {data: 1666.7, index: monetary, dims: costs}

  # ---- Demand, which must be met, and dumps, which take any surplus heat for nothing
  demand_power: {name: Power demand, base_tech: demand, carrier_in: power}
  demand_heat: {name: Heat demand, base_tech: demand, carrier_in: heat}
  demand_cooling: {name: Cooling demand, base_tech: demand, carrier_in: cooling}
  dump_heat: {name: Dumped heat, base_tech: demand, carrier_in: heat}
  dump_district_heat: {name: Dumped district heat, base_tech: demand, carrier_in: district_heat}
