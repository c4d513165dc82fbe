"""Results in words, the same on the pages and in the terminal."""
