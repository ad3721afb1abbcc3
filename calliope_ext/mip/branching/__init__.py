"""The parts of branch-and-bound over designs that both routes use."""
