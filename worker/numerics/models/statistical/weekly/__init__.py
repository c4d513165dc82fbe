"""Forecasts of weekly levels by regression, for one region or learnt across a pool of them."""
