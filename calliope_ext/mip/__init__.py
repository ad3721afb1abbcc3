"""The matrix solver: a MILP as arrays, to a schedule and a bound. It knows nothing of Calliope."""
