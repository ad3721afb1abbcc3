# Export through a tariff's meter, as that tech's `flow_export`. It comes from the site's own plant,
# so nothing is bought to be sold again. Where export pays more than import costs, a binary gives the
# meter one direction. Import against it is surcharged and not forbidden, so that a schedule stays
# feasible when ex-post holds its binaries and the true curves need a little more.

loading:
  when: tariff_exports
  needs: [tariff]
  adds: {cost_operation_variable: cost_operation_tariff_both_ways}
  replaces: {export_balance: tariff_exports}
  any_tech: true
  holds_ex_post: true

parameters:
  tariff_import_most:
    default: .inf
    resample_method: first
    description: The most that a meter can take in, in a timestep in which export pays more than import costs.
    unit: energy
  tariff_export_most:
    default: .inf
    resample_method: first
    description: The most that it can send back then. It is 0 if the plant cannot exceed the demand.
    unit: energy
  tariff_site_demand:
    default: 0
    resample_method: first
    description: What the site's demand techs must take then.
    unit: energy
  tariff_both_ways_price:
    default: 0
    resample_method: first
    description: More than could be gained then by buying a unit of energy and selling it.
    unit: cost per energy

lookups:
  tariff_exports:
    dtype: bool
    default: false
    description: Whether a tech's `flow_export` is what the site sends back through it.
  tariff_site:
    dtype: bool
    default: false
    description: The carrier of a meter, at each node that links join to the meter's own.
  tariff_own_plant:
    dtype: bool
    default: false
    pivot_values_to_dim: carriers
    description: The outputs of a tech that may be exported.
  tariff_sells_all:
    dtype: bool
    default: false
    description: Whether all output of the site's plant is sold, and all of its use is bought.

variables:
  tariff_exporting:
    description: Whether a meter runs backwards, in a timestep in which it would pay to run both ways.
    unit: integer
    default: 0
    foreach: [tariff_meters, timesteps]
    where: tariff_import_most AND tariff_export_most>0
    domain: integer
    bounds: {min: 0, max: 1}
  tariff_both_ways:
    description: What a meter takes in while it runs backwards. It is 0 in a best schedule.
    unit: energy
    default: 0
    foreach: [tariff_meters, timesteps]
    where: tariff_exporting
    bounds: {min: 0, max: .inf}

global_expressions:
  cost_operation_tariff_both_ways:
    description: The surcharge on that.
    unit: cost
    default: 0
    order: -1
    foreach: [nodes, techs, costs, timesteps]
    where: tariff_cost_share AND tariff_meter AND tariff_both_ways
    equations:
      - expression: >-
          tariff_cost_share
          * sum(where(tariff_both_ways_price * tariff_both_ways, tariff_meter), over=tariff_meters)

constraints:
  tariff_export_of_own_plant:
    description: A site exports no more than its own plant gives in that timestep.
    foreach: [tariff_meters, timesteps]
    where: tariff_site
    equations:
      - where: NOT tariff_sells_all
        expression: $exported <= $generated
      - where: tariff_sells_all
        expression: $exported == $generated
    sub_expressions:
      exported:
        - expression: sum(where(sum(flow_export, over=techs), tariff_site), over=[nodes, carriers])
      generated:
        - expression: >-
            sum(where(sum(where(flow_out, tariff_own_plant), over=techs), tariff_site),
            over=[nodes, carriers])
  tariff_export_if_exporting:
    description: A meter that runs forwards sends nothing back.
    foreach: [tariff_meters, timesteps]
    where: tariff_export_most
    equations:
      - expression: tariff_export <= tariff_export_most * tariff_exporting
  tariff_import_unless_exporting:
    description: A meter that runs backwards takes nothing in.
    foreach: [tariff_meters, timesteps]
    where: tariff_exporting
    equations:
      - expression: tariff_import <= tariff_import_most * (1 - tariff_exporting) + tariff_both_ways
  tariff_import_within_use:
    description: The same by the site's actual use, which is tighter where the limit above is wide.
    foreach: [tariff_meters, timesteps]
    where: tariff_exporting AND tariff_site_demand>0
    equations:
      - expression: tariff_import <= $used - tariff_site_demand * tariff_exporting + tariff_both_ways
    sub_expressions:
      used:
        - expression: sum(where(sum(flow_in, over=techs), tariff_site), over=[nodes, carriers])
