# Boiler: kW of gas per kW of heat capacity.
flows:
  gas:
    - {load: [0, 0.2], coefficients: [0.243232]}
    - {load: [0.2, 1], coefficients: [0, 1.21616]}
