"""Any table or YAML file as people save it: its cells, headings, units, numbers and times.

`raw` opens every file. `yaml_text` and `settings` read YAML, and `grids` and `workbook` give a
table's rows as text. `names`, `vocabulary`, `headings`, `units` and `numbers` read single cells.

A datasheet is small, and may be laid out in any way: `finding`, `header_rows` and `body_rows` make
a `Sheet` of it. A long table has a row for each time, and is read by whole columns: `long_table`,
`long_columns`, `time_columns`, `times` and `standard_time`. On these stand `meters` for one series,
and `data_tables` for a model's labelled tables. `readings` moves a series from clock to clock.
"""
