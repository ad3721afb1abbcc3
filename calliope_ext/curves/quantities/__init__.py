"""From a table's text to loads and flows per unit of capacity."""
