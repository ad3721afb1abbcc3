"""A solved run: its folder, design and costs, the ex-post analysis, comparisons and fronts."""
