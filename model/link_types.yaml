# Cables and pipes, each usable in both directions.

templates:
  link:
    base_tech: transmission
    link_from: plant
    lifetime: 25
    cost_interest_rate: {data: 0.10, index: monetary, dims: costs}
    flow_cap_max: 2000
    cost_flow_cap: {data: 0.001, index: monetary, dims: costs}
  cable:
    template: link
    carrier_in: power
    carrier_out: power
    flow_out_eff: 0.98
  pipe:  # a pipe has a fixed cost by length
    template: link
    cap_method: integer
    purchased_units_max: 1
    cost_purchase: {data: 0, index: monetary, dims: costs}  # or the cost by length is ignored
  gas_pipe:
    template: pipe
    carrier_in: gas
    carrier_out: gas
    cost_purchase_per_distance: {data: 56, index: monetary, dims: costs}
  heat_pipe:  # loses 0.0025% a metre: give each `flow_out_eff` = 1 − 0.000025 × distance
    template: pipe
    carrier_in: district_heat
    carrier_out: district_heat
    cost_purchase_per_distance: {data: 530, index: monetary, dims: costs}
