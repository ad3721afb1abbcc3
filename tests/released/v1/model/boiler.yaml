format_version: 1
table: boiler.csv
multipliers: weather.csv
