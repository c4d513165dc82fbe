"""What one piece of text means: a header's words, a date, a number or an age group. Knows no table."""
