"""The study's report: a module for each section."""
