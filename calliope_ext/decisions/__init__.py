"""From a result to a decision: its design and costs, holding it, comparing runs, and fronts."""
