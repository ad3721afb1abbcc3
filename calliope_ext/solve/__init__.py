"""From a fitted model to a result: limits, solve, repair, and solve again; the true gap."""
