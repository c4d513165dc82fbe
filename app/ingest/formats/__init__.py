"""Step 1: from a file's bytes to rows of text, whatever its packing, encoding and format."""
