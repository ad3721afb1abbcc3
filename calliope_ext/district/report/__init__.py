"""What the district adds to a study's report: the paper's values, figures and claims."""
