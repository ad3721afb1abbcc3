"""The route for a short horizon, whose relaxation is solved as one LP."""
