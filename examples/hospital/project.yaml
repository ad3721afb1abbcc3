years: [2027, 2046]
periods: [2037]
scenarios: {base: 0.8, cold: 0.2}
paths:
  monetary: {gas_main: 0.02, grid: 0.01}
  co2: {grid: {2027: 1, 2046: 0.3}}
