"""The agent-based model: one agent per person, in households, schools, workplaces and the community."""
