"""Forecasts along epidemic chains, by the CIR model of Denisova (2023)."""
