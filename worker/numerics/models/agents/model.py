"""The agent-based model of Krivorotko and Kabanikhin (2021), on a simulator of our own.

`fit` calibrates it to a region. `AgentFit.draw` then gives `AgentDraws`, for the forecast and for plans.
"""

import numpy as np

from app.domain.agents import check_history
from app.domain.errors import CannotForecastError
from app.domain.series import Series
from app.domain.text import _
from worker.numerics.interfaces import ModelInput, Progress
from worker.numerics.models.agents.fitted import AgentFit


def fit(data: ModelInput, progress: Progress) -> AgentFit:
    """Calibrate the agents to the region's cases. Raises `CannotForecastError` where these do not suffice."""
    history = data.history
    cases = history.tracks[Series.CASES].included if Series.CASES in history.tracks else np.empty(0)
    reported_days = np.flatnonzero(cases >= 0)
    days_spanned = int(np.ptp(reported_days)) + 1 if len(reported_days) else 0
    check_history(history.disease, days_spanned, float(cases[reported_days].sum()), history.days)
    if data.cleaned.target_series is not Series.CASES:
        raise CannotForecastError(
            _("The agent-based model is fitted to cases, and these are not up to date.")
        )
    return AgentFit.of(data, progress)
