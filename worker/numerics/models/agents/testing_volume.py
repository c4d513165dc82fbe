"""The number of tests after the origin, as Holt-Winters extends it (Krivorotko and Kabanikhin 2021)."""

import numpy as np

from app.domain.requests import LONGEST_HORIZON
from app.domain.series import Series
from worker.numerics.arrays import Floats
from worker.numerics.data.covariates import COVARIATE_RUNS
from worker.numerics.data.history import History
from worker.numerics.models.agents.readings import WEEK
from worker.numerics.models.statistical import holt_winters
from worker.numerics.models.statistical.timeseries import extend_covariate

# An assumption: the number of tests neither rises nor falls by more than this factor.
MAX_CHANGE_IN_TESTS = 3


def multiples_of_tests(history: History) -> Floats:
    """By day of the longest horizon, as a multiple of the first week's; 1 where tests are not reported."""
    weeks = LONGEST_HORIZON // WEEK + 2
    days = np.arange(WEEK * weeks)
    # Only the median is used, so it does not move with the user's seed.
    generator = np.random.default_rng(0)
    paths = extend_covariate(history, holt_winters.extend, Series.TESTS, len(days), COVARIATE_RUNS, generator)
    if paths is None:
        return np.ones(len(days))
    # Weekly totals leave the weekday's rhythm out, and one more test keeps their ratio finite.
    weekly = np.median(paths.reshape(-1, weeks, WEEK).sum(axis=2), axis=0) + 1
    middle_days = days[WEEK // 2 :: WEEK]
    multiples = np.interp(days, middle_days, weekly / weekly[0])
    return np.asarray(multiples.clip(1 / MAX_CHANGE_IN_TESTS, MAX_CHANGE_IN_TESTS))
