# A works on one day, with three equal gas engines to size beside a dear grid. The figures are
# made up. Power is in kW and energy in kWh.

config.init.name: Engines at a works

techs:
  engines:
    base_tech: supply  # the source is gas, so there is one capacity to pay for
    carrier_out: electricity
    cost_source_use: {data: 0.05, index: monetary, dims: costs}
    cost_flow_cap: {data: 700, index: monetary, dims: costs}
    lifetime: 15
    flow_cap_max: 900
    part_load_curve: engine.csv
    part_load_machines: 3
    cost_part_load_start: {data: 0.03, index: monetary, dims: costs}  # a kW started
    part_load_min_up: 3  # hours
    part_load_min_down: 2
    part_load_standby: 0.01  # gas that keeps a kW of idle engine warm
  grid:
    base_tech: supply
    carrier_out: electricity
    cost_flow_out: {data: 0.25, index: monetary, dims: costs}
  power_demand:
    base_tech: demand
    carrier_in: electricity

nodes:
  works:
    techs: {engines, grid, power_demand}

data_tables:
  demand:
    table: demand.csv
    rows: timesteps
    columns: nodes
    add_dims: {techs: power_demand, inputs: sink_use_equals}

overrides:
  one_engine:
    techs.engines.part_load_machines: 1
