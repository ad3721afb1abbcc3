# A tariff on a supply tech, which is its meter: the charges that each timestep settles by itself.
# All inputs are worked out from the key `tariff`, for the model's own timesteps.

loading:
  when: tariff_meter
  adds: {cost_operation_variable: cost_operation_tariff}
  any_tech: true
  holds_ex_post: true

dimensions:
  tariff_meters:
    dtype: string
    ordered: false
    iterator: tariff_meter
    description: The techs that have a tariff, at each of their nodes.

parameters:
  tariff_cost_share:
    default: 0
    description: What one unit of money on the bill counts for in a cost class.
    unit: unitless
  tariff_import_price:
    default: 0
    resample_method: first
    description: The price of energy that is bought, where it does not depend on the month's total.
    unit: cost per energy
  tariff_export_price:
    default: 0
    resample_method: first
    description: The same for energy that is sent back. It is negative if the site is paid.
    unit: cost per energy
  tariff_standing:
    default: 0
    resample_method: first
    description: A timestep's part of the standing charge.
    unit: cost

lookups:
  tariff_meter:
    dtype: bool
    default: false
    description: The meter that a tech is at a node.

global_expressions:
  tariff_import:
    description: The energy that a meter takes in.
    unit: energy
    default: 0
    order: -9
    foreach: [tariff_meters, timesteps]
    equations:
      - expression: sum(where(sum(flow_out, over=carriers), tariff_meter), over=[nodes, techs])
  tariff_export:
    description: The energy that the site sends back through a meter.
    unit: energy
    default: 0
    order: -9
    foreach: [tariff_meters, timesteps]
    where: tariff_meter AND carrier_export
    equations:
      - expression: sum(where(sum(flow_export, over=carriers), tariff_meter), over=[nodes, techs])
  cost_operation_tariff:
    description: A timestep's standing charge, and its energy at prices that have no tiers.
    unit: cost
    default: 0
    order: -1
    foreach: [nodes, techs, costs, timesteps]
    where: tariff_cost_share
    equations:
      - expression: tariff_cost_share * timestep_weights * sum(where($charge, tariff_meter), over=tariff_meters)
    sub_expressions:
      charge:
        - expression: >-
            (tariff_import_price * tariff_import + tariff_export_price * tariff_export
            + tariff_standing)
