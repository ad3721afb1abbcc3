# Chillers come in fixed sizes, and identical units switch on one by one. Each unit pays the
# tech's fixed cost. Calliope allows no finite `flow_cap_max` beside a `flow_cap_per_unit`.
techs:
  ec:
    cap_method: integer
    flow_cap_per_unit: {data: 100, index: cooling, dims: carriers}
    flow_cap_max.data: .inf
    purchased_units_max: 5
  ahp:
    flow_cap_per_unit: {data: 85, index: cooling, dims: carriers}
    flow_cap_max.data: .inf
    purchased_units_max: 2
  hrar:
    flow_cap_per_unit: {data: 278, index: cooling, dims: carriers}
    flow_cap_max.data: .inf
