"""Step 4: which region each row belongs to, its settings, and what its values change in the store."""
