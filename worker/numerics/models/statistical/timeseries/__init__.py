"""What the time-series models share: a regular grid, a scale to fit on, and the way back to days."""

from worker.numerics.models.statistical.timeseries.paths import Extend, extended, fit_each

__all__ = ["Extend", "extended", "fit_each"]
