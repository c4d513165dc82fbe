"""Fitting, for any model: this package knows a model only as a function from parameters to predictions.

Every least-squares fit is a `FitProblem` (problem.py), which `minimise` (levenberg_marquardt.py) solves. A
model with named, constant parameters poses its problem through a `FitSetup` (fit_setup.py), and that is what
the global optimisers and identifiability work on.
"""
