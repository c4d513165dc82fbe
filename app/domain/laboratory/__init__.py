"""What the laboratory is asked and answers: fits, identifiability, chains, games and households."""
