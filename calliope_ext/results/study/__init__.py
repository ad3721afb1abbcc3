"""What a study is, for the workflow that runs it and the report that reads it."""
