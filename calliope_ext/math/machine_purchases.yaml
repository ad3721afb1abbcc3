# Machines of their own sizes under `cap_method: integer`: each one that is built is a purchase.

loading:
  when: part_load_bought_singly
  needs: [machine_sizes]

lookups:
  part_load_bought_singly:
    dtype: bool
    default: false
    description: Whether `purchased_units` counts a unit's machines.

variables:
  part_load_each_bought:
    description: Whether a machine is bought.
    unit: integer
    default: 0
    foreach: [nodes, techs, curve_machines]
    where: part_load_bought_singly AND part_load_own_size
    domain: integer
    bounds: {min: 0, max: 1}

constraints:
  part_load_total_bought:
    description: The machines that are bought are counted.
    foreach: [nodes, techs]
    where: part_load_each_bought
    equations:
      - expression: purchased_units == sum(part_load_each_bought, over=curve_machines)
  part_load_bought_cap:
    description: A machine that is not bought has no capacity.
    foreach: [nodes, techs, carriers, curve_machines]
    where: part_load_each_bought AND part_load_each_flow_cap_max
    equations:
      - expression: part_load_each_flow_cap <= part_load_each_flow_cap_max * part_load_each_bought
  part_load_bought_order:
    description: A machine is bought only if the one before it is.
    foreach: [nodes, techs, curve_machines]
    where: part_load_each_bought AND curve_machines>1
    equations:
      - expression: part_load_each_bought <= roll(part_load_each_bought, curve_machines=1)
