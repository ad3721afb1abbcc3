"""A long horizon, solved in blocks of about a week."""
