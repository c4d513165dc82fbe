"""Mean-field games of an epidemic: people choose how far they comply, alone or under a planner."""
