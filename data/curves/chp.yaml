# Combined heat and power: kW of each flow per kW of electrical capacity.
# Each range of load has a polynomial in load, constant term first.
flows:
  gas:
    - {load: [0, 0.2], coefficients: [0.75426]}
    - {load: [0.2, 1], coefficients: [0.10708, 3.8965, -3.8269, 2.9961, -0.70495]}
  district_heat:
    - {load: [0, 0.3], coefficients: [0, 2.9876, -8.5218, 16.683, -15.372]}
    - {load: [0.3, 1], coefficients: [0.11447, 1.6855, -2.288, 1.64, -0.30068]}
