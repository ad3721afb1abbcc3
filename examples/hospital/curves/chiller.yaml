table: chiller.csv
multipliers: ../data/chiller_weather.csv
