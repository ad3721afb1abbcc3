"""The route for a long horizon, whose relaxation is solved by Benders decomposition."""
