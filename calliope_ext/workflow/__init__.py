"""A study of any model: its config, its runs, the jobs that make them, and its report."""
