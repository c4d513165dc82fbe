"""Searches for the least sum of squares within the unit cube."""
