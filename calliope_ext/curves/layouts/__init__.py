"""From a grid of cells to one machine's table, with a row for each point."""
