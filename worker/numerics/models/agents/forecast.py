"""A forecast from the agents: Rt returns towards 1, and tests go on as a time-series model expects."""

from collections.abc import Callable

import numpy as np

from app.domain.requests import LONGEST_HORIZON
from app.domain.series import FORECAST_SERIES, Series
from worker.numerics.arrays import Floats, Integers
from worker.numerics.models import COVARIATE_RUNS
from worker.numerics.models.agents import layout as at
from worker.numerics.models.agents.disease import generation_days
from worker.numerics.models.agents.fitted import AgentFit
from worker.numerics.models.agents.initial_values import TESTS_ELASTICITY
from worker.numerics.models.agents.layout import Singles
from worker.numerics.models.agents.readings import centred_mean
from worker.numerics.models.agents.runs import DAYS_BEFORE, INFECTIOUS, PASSED_ON
from worker.numerics.models.compartments.rt_process import drift
from worker.numerics.models.statistical import holt_winters
from worker.numerics.models.statistical.timeseries import extended
from worker.numerics.projection import Projection, Task

LARGEST_CHANGE_IN_TESTS = 3
HALF_WEEK = 3


def forecast(
    task: Task, fit: AgentFit, generator: np.random.Generator, progress: Callable[[float], None]
) -> Projection:
    for_draws, *for_noise = generator.spawn(1 + len(FORECAST_SERIES))
    days = task.horizon + HALF_WEEK
    runs, reporting = fit.draw(task.runs, days, for_draws)
    tests = _tests_ahead(task)[:days]

    def steer(controls: Singles, _which: Integers) -> None:
        controls[..., at.TESTS] *= tests
        controls[..., at.ODDS] = np.maximum(controls[..., at.ODDS] * tests ** (TESTS_ELASTICITY - 1), 1)

    records = runs.run(drift(runs.log_rt, runs.shocks, generation_days()), steer, progress)
    ahead = np.s_[:, DAYS_BEFORE:-HALF_WEEK]
    new, sources = (centred_mean(records[name].astype(float))[ahead] for name in (PASSED_ON, INFECTIOUS))
    paths = {Series.RT: runs.infectious_days * new / np.maximum(sources, 1)}
    for series in reporting.factors:
        levels, reports = reporting.levels(series, records[series]), task.usable.reports.get(series)
        if reports:
            # Reports' noise includes that of counting, so most of the agents' own is smoothed away first.
            expected = (centred_mean(levels) if series.is_flow else levels)[ahead].clip(min=1e-12)
            paths[series] = reports.with_noise(expected.T, for_noise[FORECAST_SERIES.index(series)]).T
        else:
            paths[series] = np.floor(
                levels[ahead].T + for_noise[FORECAST_SERIES.index(series)].random((task.horizon, task.runs))
            ).T
    deviation = np.hypot(fit.log_rts.std(axis=0), 0.03)
    deviation[-14:] = np.maximum(deviation[-14:], np.linspace(0, runs.log_rt.std(), 14))
    return Projection(
        paths=paths,
        fitted={
            series: fit.readings[series] * (1 if series is Series.CASES else np.exp(scale.mean[:, 0]))
            for series, scale in fit.scales.items()
        },
        past_log_rt=(fit.past_log_rt, deviation),
        attack_rate=runs.infections / task.history.population,
        notes=fit.notes,
        agents=fit.report,
    )


def _tests_ahead(task: Task) -> Floats:
    """By day, as a multiple of the first week's. The same for any horizon."""
    weeks = LONGEST_HORIZON // 7 + 2
    paths = extended(
        task.history, holt_winters.extend, Series.TESTS, 7 * weeks, COVARIATE_RUNS, np.random.default_rng(0)
    )
    if paths is None:
        return np.ones(7 * weeks)
    totals = np.median(paths.reshape(-1, weeks, 7).sum(axis=2), axis=0) + 1
    multiples = np.interp(np.arange(7 * weeks), 7 * np.arange(weeks) + 3, totals / totals[0])
    return np.asarray(multiples.clip(1 / LARGEST_CHANGE_IN_TESTS, LARGEST_CHANGE_IN_TESTS))
