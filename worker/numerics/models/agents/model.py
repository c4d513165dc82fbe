"""The agent-based model of Krivorotko and Kabanikhin (2021), on an engine of our own."""

from collections.abc import Callable

import numpy as np

from app.domain.agents import check_history
from app.domain.errors import CannotForecastError
from app.domain.series import Series
from app.domain.text import _
from worker.numerics.models.agents.fitted import AgentFit
from worker.numerics.models.agents.forecast import forecast
from worker.numerics.projection import Projection, Task

# Of the progress that is reported.
CALIBRATION_SHARE = 0.5


def project(task: Task, generator: np.random.Generator) -> Projection:
    fitted = _fit(task, lambda share: task.progress(CALIBRATION_SHARE * share))
    return forecast(
        task,
        fitted,
        generator,
        lambda share: task.progress(CALIBRATION_SHARE + (1 - CALIBRATION_SHARE) * share),
    )


def fit(task: Task) -> AgentFit:
    return _fit(task, task.progress)


def _fit(task: Task, progress: Callable[[float], None]) -> AgentFit:
    history = task.history
    cases = history.tracks[Series.CASES].admitted if Series.CASES in history.tracks else np.empty(0)
    days = np.flatnonzero(cases >= 0)
    check_history(
        history.disease, int(np.ptp(days)) + 1 if len(days) else 0, float(cases[days].sum()), history.days
    )
    if task.usable.target_series is not Series.CASES:
        raise CannotForecastError(
            _("The agent-based model is fitted to cases, and these are not up to date.")
        )
    return AgentFit.of(task, progress)
