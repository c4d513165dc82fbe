"""What the time-series models share: a regular grid, a scale to fit on, and the way back to days.

A model supplies one function of the type `Extend`, and `fit_each` applies it to every series.
"""

from worker.numerics.models.statistical.timeseries.paths import Extend, extend_covariate, fit_each

__all__ = ["Extend", "extend_covariate", "fit_each"]
