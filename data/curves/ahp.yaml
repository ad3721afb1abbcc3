# Air-source heat pump, cooling: kW of power per kW of cooling capacity.
flows:
  power:
    - {load: [0, 0.228], coefficients: [0.043695]}
    - {load: [0.228, 1], coefficients: [0.0010448, 0.1949, -0.057569, 0.058672]}
