table: library:heat_pump
conditions: weather.csv
