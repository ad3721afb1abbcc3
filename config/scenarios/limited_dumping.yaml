# The paper's text limits dumping: here to 50 kW each of heat and district heat at every node.
techs:
  dump_heat.sink_use_max: 50
  dump_district_heat.sink_use_max: 50
