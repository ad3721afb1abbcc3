"""A schedule on the true curves and cost tables, with a bound on all such schedules."""
