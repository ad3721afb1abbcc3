# Absorption chiller: kW of driving heat per kW of cooling capacity.
flows:
  driving_heat:
    - {load: [0, 0.3], coefficients: [0.21218]}
    - {load: [0.3, 1], coefficients: [0.029635, 0.60012, 0.027645]}
