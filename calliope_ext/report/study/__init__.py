"""The report of a study: its runs side by side, in a module for each subject."""
