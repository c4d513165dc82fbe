"""Fitting: one problem, one Levenberg-Marquardt, the global optimisers and identifiability."""
