# Every helper function and every kind of slice.
dimensions:
  groups: {dtype: string, iterator: group}
  hour: {dtype: integer, iterator: hour}
parameters:
  group_max: {default: .inf}
  hourly_max: {default: .inf}
  share: {default: 0.5}
  spare: {default: 1, active: false}
lookups:
  group_of: {dtype: string}
  partner: {dtype: string}
  rival: {dtype: string}
variables:
  spare: {foreach: [nodes], bounds: {min: -3, max: 1.0e+30}}
  switched_off: {foreach: [nodes], bounds: {min: 0, max: 1}, active: false}
global_expressions:
  half:
    foreach: [techs]
    where: base_tech==supply
    equations: [{expression: share ** 2 / 4}]
  net:
    foreach: [nodes, carriers, timesteps]
    equations: [{expression: "-sum(flow_in - flow_out, over=techs) + 2"}]
constraints:
  grouped:
    foreach: [groups, nodes, carriers, timesteps]
    where: group_max
    equations: [{expression: "group_sum(flow_out, group_of, groups) + sum(spare, over=nodes) <= group_max"}]
  by_hour:
    foreach: [nodes, carriers, hour]
    where: hourly_max
    equations: [{expression: "group_datetime(net, timesteps, hour) <= hourly_max + spare"}]
  ahead:
    foreach: [nodes, techs, carriers, timesteps]
    where: flow_out AND timesteps<=get_val_at_index(timesteps=-2)
    equations: [{expression: "sum_next_n(flow_out, timesteps, 3) <= 3 * flow_cap"}]
  listed:
    foreach: [nodes, timesteps]
    where: "[site] in nodes AND NOT switched_off"
    equations:
      - expression: sum(share * flow_out[techs=[pair, plain]], over=[techs, carriers]) >= spare
  named:
    foreach: [nodes, techs, timesteps]
    where: "[grids] in techs"
    equations:
      - expression: flow_out[carriers=heat] == 0.8 * flow_out[carriers=steam, timesteps=$last]
    slices:
      last: [{expression: get_val_at_index(timesteps=-1)}]
  looked_up:
    foreach: [nodes, techs, timesteps]
    where: partner
    equations:
      - expression: >-
          sum(select_from_lookup_arrays(flow_out, techs=partner), over=carriers)
          <= reduce_carrier_dim(roll(flow_out, timesteps=-2), out)
  rivals:
    foreach: [nodes, carriers]
    equations: [{expression: "flow_cap[techs=$rival] + spare <= 900"}]
    slices:
      rival: [{expression: rival}]
  share_of_all:
    foreach: [nodes, timesteps]
    equations:
      - expression: >-
          sum(net, over=carriers) <= sum(where(flow_out, half), over=[techs, carriers, timesteps])
  without_dims:
    equations: [{expression: "4 >= sum(spare, over=nodes)"}]
