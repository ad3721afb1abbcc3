"""What the text of a table means: its words, units, headings and numbers."""
