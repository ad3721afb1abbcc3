# What the hospital pays for power, in € for each kWh and for each kW of a month's peak.
name: Day and night, with a peak charge
energy:
  - {name: night, price: 0.13, hours: [0, 6]}
  - {name: working day, price: 0.23, days: weekdays, hours: [8, 20]}
  - {name: other hours, price: 0.17}
demand:
  - {name: peak, price: 11}
