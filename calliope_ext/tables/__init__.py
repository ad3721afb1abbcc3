"""Any table or YAML file as people save it: its cells, headings, units and numbers."""
