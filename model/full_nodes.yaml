# The full district's 21 nodes.

templates:
  building:
    techs:
      heat_exchanger:
      heat_store:
      battery:
      demand_power:
      demand_heat:
      dump_heat:
      dump_district_heat:

  commercial_building:
    template: building
    techs:
      boiler:
        cost_flow_cap: {data: 35.324, index: [[heat, monetary]], dims: [carriers, costs]}
        cost_purchase: {data: 2024.3, index: monetary, dims: costs}
      pv:
        flow_cap_max: 250
        cost_source_use: {data: -0.0203, index: monetary, dims: costs}
      solar_thermal:
        cost_source_use: {data: -0.1028, index: monetary, dims: costs}
      ec:
      ahp:
      hrar:
      heat_recovery:
      hrar_burner:
      cold_store:
      demand_cooling:

  dwelling:
    template: building
    techs:
      boiler:
        cost_flow_cap: {data: 16.528, index: [[heat, monetary]], dims: [carriers, costs]}
        cost_purchase: {data: 862.12, index: monetary, dims: costs}
      pv:
        area_use_max: 130  # m² of roof; both solar techs may use all of it
        flow_cap_max: 50
        cost_om_annual: {data: -80.5, index: monetary, dims: costs}  # a subsidy per kW and year
      solar_thermal:
        area_use_max: 130
        cost_source_use: {data: -0.1974, index: monetary, dims: costs}

nodes:
  plant:
    techs:
      grid:  # far cheaper to connect than in the three-node district
        cost_flow_cap: {data: 50, index: monetary, dims: costs}
        cost_purchase: {data: 50000, index: monetary, dims: costs}
      gas_supply:
      chp:
        flow_cap_max: {data: 1300, index: power, dims: carriers}
        carrier_export: power
      dump_district_heat:

  hotel:
    template: commercial_building
    techs:
      chp.flow_cap_max: {data: 280, index: power, dims: carriers}
      pv.area_use_max: 1300
      solar_thermal.area_use_max: 1300

  office:
    template: commercial_building
    techs:
      pv.area_use_max: 900
      solar_thermal.area_use_max: 900

  d0: {template: dwelling}
  d1: {template: dwelling}
  d2: {template: dwelling}
  d3: {template: dwelling}
  d4: {template: dwelling}
  d5: {template: dwelling}
  d6: {template: dwelling}
  d7: {template: dwelling}
  d8: {template: dwelling}
  d9: {template: dwelling}

  # Junctions of the heat network
  N0: {techs: {}}
  N1: {techs: {}}
  N2: {techs: {}}
  N3: {techs: {}}
  N4: {techs: {}}
  N5: {techs: {}}
  N6: {techs: {}}
  N7: {techs: {}}
