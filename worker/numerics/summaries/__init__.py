"""All that is computed from trajectories and reports once, outside the models."""
