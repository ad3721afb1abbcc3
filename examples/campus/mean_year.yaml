years: [2027, 2046]
rate: 0.06
scenarios: {mean: 1}
