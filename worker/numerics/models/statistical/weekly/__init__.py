"""Forecasts of weekly log levels by regression, for one region or learnt across a pool of them.

`features` builds the predictors, `learning` turns them into point forecasts, `daily_counts` draws errors
around those, and `runs` presents the whole as a model.
"""
