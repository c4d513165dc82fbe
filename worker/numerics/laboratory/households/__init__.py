"""Household consumption and debt, reconstructed after Tarasenko, Trusov and Shananin (2021)."""
