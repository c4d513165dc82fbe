"""Step 3: what each column holds, and from there to one series of each kind for each place."""
