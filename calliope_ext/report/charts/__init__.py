"""The figures that a run's report and the study's have in common, a module each."""
