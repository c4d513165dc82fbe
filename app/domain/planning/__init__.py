"""Measures, the plans that are made of them, and what comparing plans gives."""
