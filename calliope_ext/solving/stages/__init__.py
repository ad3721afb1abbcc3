"""The staged solve: relax, schedule, polish and prove."""
