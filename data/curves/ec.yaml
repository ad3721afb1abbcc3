# Electric chiller: kW of power per kW of cooling capacity.
flows:
  power:
    - {load: [0, 0.2], coefficients: [0.15393, -0.090883, 0.03605]}
    - {load: [0.2, 0.45], coefficients: [0.14916, -0.06462, 0.025125]}
    - {load: [0.45, 1], coefficients: [0.13409, -0.078728, 0.12884, 0.0082928]}
