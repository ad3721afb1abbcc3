"""Primal heuristics: ways to find schedules and designs, which prove nothing."""
