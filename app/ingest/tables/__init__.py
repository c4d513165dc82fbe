"""Step 2: from rows of text to a table with a header, whose columns can be read as dates and numbers."""
