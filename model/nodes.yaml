# Where each tech may be built, and what differs from place to place.

nodes:
  plant:
    techs:
      grid:
      gas_supply:
      chp:
        flow_cap_max: {data: 1300, index: power, dims: carriers}
        carrier_export: power  # no other power can be sold
      dump_district_heat:

  commercial:  # the hotel and the office
    techs:
      chp:
        flow_cap_max: {data: 280, index: power, dims: carriers}
      boiler:
        cost_flow_cap: {data: 35.324, index: [[heat, monetary]], dims: [carriers, costs]}
        cost_purchase: {data: 2024.3, index: monetary, dims: costs}
      ec:
      ahp:
      hrar:
      heat_recovery:
      hrar_burner:
      heat_exchanger:
      pv:
        area_use_max: 2100  # m² of roof; both solar techs may use all of it
        flow_cap_max: 250
        cost_source_use: {data: -0.0203, index: monetary, dims: costs}
      solar_thermal:
        area_use_max: 2100
        cost_source_use: {data: -0.1028, index: monetary, dims: costs}
      cold_store:
      heat_store:
      battery:
      demand_power:
      demand_heat:
      demand_cooling:
      dump_heat:
      dump_district_heat:

  domestic:  # ten dwellings
    techs:
      boiler:
        cost_flow_cap: {data: 16.528, index: [[heat, monetary]], dims: [carriers, costs]}
        cost_purchase: {data: 862.12, index: monetary, dims: costs}
      heat_exchanger:
      pv:
        area_use_max: 1300
        flow_cap_max: 50
        cost_om_annual: {data: -80.5, index: monetary, dims: costs}  # a subsidy per kW and year
      solar_thermal:
        area_use_max: 1300
        cost_source_use: {data: -0.1974, index: monetary, dims: costs}
      heat_store:
      battery:
      demand_power:
      demand_heat:
      dump_heat:
      dump_district_heat:
