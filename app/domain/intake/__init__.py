"""How data come in: imports, feeds, what a column can mean, and what is wrong with the reports."""
