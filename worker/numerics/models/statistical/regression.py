"""Ridge regression of log(1 + value) on its lags, a trend, the weekday and yearly waves (Serfling 1963)."""

import numpy as np
from sklearn.linear_model import RidgeCV

from worker.numerics.arrays import Floats, Integers
from worker.numerics.interfaces import Fit, ModelInput, Progress
from worker.numerics.models.statistical.timeseries import fit_each
from worker.numerics.models.statistical.timeseries.grid import Regular
from worker.numerics.models.statistical.timeseries.lags import Predict, recurse
from worker.numerics.models.statistical.timeseries.scale import Scale

YEAR_DAYS = 365.25
HARMONICS = 2
# In less, one wave would pass for a season.
MIN_YEARS = 2
PENALTIES = np.logspace(-2, 2, 9)


def fit(data: ModelInput, progress: Progress) -> Fit:
    """Continue each series on its own with the regression."""
    return fit_each(data, extend)


def extend(series: Regular, steps: int, runs: int, generator: np.random.Generator) -> Floats:
    length = len(series.values)
    harmonics = HARMONICS if length * series.step >= MIN_YEARS * YEAR_DAYS else 0

    def calendar(times: Integers) -> Floats:
        angles = 2 * np.pi * np.outer(times * series.step / YEAR_DAYS, np.arange(1, harmonics + 1))
        weekdays = np.eye(series.season)[times % series.season]
        # The trend stops at the last report: beside the lags it would bend the path ever more steeply.
        trend = np.minimum(times / length, 1)
        return np.column_stack([trend, weekdays, np.sin(angles), np.cos(angles)])

    def learn(lags: Floats, level: Floats, times: Integers, following: Floats) -> tuple[Predict, Floats]:
        latest = level[-1]
        design = np.column_stack([lags, level - latest, calendar(times)])
        ridge = RidgeCV(PENALTIES).fit(design, following)
        errors, centre = following - ridge.predict(design), design.mean(axis=0)
        # Each run draws its own coefficients: a short history often shows a trend that is only chance.
        precision = (design - centre).T @ (design - centre) + ridge.alpha_ * np.eye(len(centre))
        drawn = generator.multivariate_normal(
            ridge.coef_, errors.var() * np.linalg.inv(precision), runs, method="eigh", check_valid="ignore"
        )
        constant = following.mean() - drawn @ centre
        by_lag, by_level, by_calendar = np.split(drawn, [lags.shape[1], lags.shape[1] + 1], axis=1)
        # A level that feeds its own growth would explode, so that part stays as it last was.
        pull = by_level[:, 0].clip(max=0)

        def predict(lags: Floats, level: Floats, times: Integers) -> Floats:
            own = np.einsum("rl,rl->r", lags, by_lag) + pull * (level - latest)
            return np.asarray(constant + own + by_calendar @ calendar(times)[0])

        return predict, errors

    return recurse(Scale(series), learn, steps, runs, generator)
