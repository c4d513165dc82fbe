"""A forecast from a calibrated region: Rt returns towards 1, and reports are as noisy as they have been."""

import numpy as np

from app.domain.series import FORECAST_SERIES, Series
from worker.numerics.arrays import Floats
from worker.numerics.data.covariates import changes_ahead
from worker.numerics.models.compartments.calibration import Calibration
from worker.numerics.models.compartments.rt_fit import KNOT_DAYS
from worker.numerics.models.compartments.simulate import simulate
from worker.numerics.projection import Projection, Task


def forecast(task: Task, calibration: Calibration, generator: np.random.Generator) -> Projection:
    epidemic, windows = calibration.epidemic, calibration.windows
    for_draws, *for_noise = generator.spawn(1 + len(FORECAST_SERIES))
    start, factors = calibration.draw(task.runs, task.horizon, for_draws)
    contact, found = changes_ahead(task)
    readings = simulate(start, contact[:, None])
    if epidemic.target_series is Series.CASES:
        factors[Series.CASES] = factors[Series.CASES] * found[:, None]
    paths: dict[Series, Floats] = {Series.RT: readings[Series.RT].T}
    means = {
        name: (readings[name] * factor).clip(1e-12, epidemic.population) for name, factor in factors.items()
    }
    for series, expected in means.items():
        noise, reports = for_noise[FORECAST_SERIES.index(series)], task.usable.reports.get(series)
        paths[series] = (
            reports.with_noise(expected, noise) if reports else noise.poisson(expected).astype(float)
        ).T
    # Past Rt widens at its end to what the runs start from.
    deviation = windows.blended(windows.log_rt_deviation)
    deviation[-KNOT_DAYS:] *= np.linspace(1, max(start.log_rt.std() / deviation[-1], 1), KNOT_DAYS)
    return Projection(
        paths=paths,
        fitted=calibration.fitted,
        past_log_rt=(calibration.past_log_rt, deviation),
        attack_rate=np.nansum(epidemic.infections) * start.undetected / epidemic.population,
        notes=calibration.notes,
        expected={series: expected.T for series, expected in means.items()},
        record=calibration.record,
    )
