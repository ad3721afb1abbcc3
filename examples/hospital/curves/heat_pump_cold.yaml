table: heat_pump.csv
multipliers: ../data/heat_pump_cold_weather.csv
