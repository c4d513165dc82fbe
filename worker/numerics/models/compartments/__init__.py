"""Compartment models: one solver, fit and simulation for any declaration."""
