"""What one stage of a calibration may see: the data up to a day, and what SEIR-HCD makes of them.

Arrays have an entry for each day of a run, which begins `LEAD_IN_DAYS` before the history.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.compartments import SEIR_HCD
from app.domain.errors import CannotForecastError
from app.domain.series import FORECAST_SERIES, Series
from worker.numerics.arrays import Floats, hold, ratio, trailing_mean
from worker.numerics.data.cleaning.reports import prepare_reports
from worker.numerics.data.fit_data import CleanedData, clean_history
from worker.numerics.data.history import History
from worker.numerics.models.agents.disease import generation_days
from worker.numerics.models.agents.readings import centred
from worker.numerics.models.compartments.epidemic import Epidemic
from worker.numerics.models.compartments.rt_fit import fit_windows
from worker.numerics.models.compartments.rt_process import drift
from worker.numerics.models.compartments.seir_hcd import preset_parameters

# Days of imports alone, so that a history which opens in mid-epidemic has people in every state.
LEAD_IN_DAYS = 21
# From infection to a positive test; SEIR-HCD counts a case at its onset, which is this much sooner.
DETECTION_DAYS, LATER_THAN_SEIR_DAYS = 10, 5


@dataclass(frozen=True)
class Evidence:
    daily: Mapping[Series, Floats]  # cleaned reports, NaN where there are none
    error: Floats  # of the cases' seven-day mean, on the log scale
    tests: Floats | None  # a day per person, smoothed and without gaps
    log_rt: Floats  # the first guess, for the agents' generation time
    log_susceptible: Floats
    detected_range: tuple[float, float]

    @classmethod
    def of(cls, history: History, usable: CleanedData | None = None) -> Self:
        preset, days = history.disease.preset, history.days
        reports = {
            series: prepare_reports(series, track)
            for series, track in history.tracks.items()
            if series in FORECAST_SERIES
        } | (usable.reports if usable else {})
        log_rt, susceptible = np.zeros(days + LATER_THAN_SEIR_DAYS), np.ones(days)
        detected = (preset.detected_share_low.value, preset.detected_share_high.value)
        try:
            epidemic = Epidemic.of(
                SEIR_HCD, preset_parameters(preset), history, usable or clean_history(history)
            )
        except CannotForecastError:
            pass  # too few counts so far to say anything
        else:
            windows = fit_windows(epidemic)
            log_rt[:days], susceptible = hold(windows.blended(windows.log_rt), 0), epidemic.susceptible
            log_rt[days:] = drift(log_rt[days - 1], np.zeros(LATER_THAN_SEIR_DAYS), 0)
            if epidemic.target_series is Series.CASES:
                fewest, most = epidemic.undetected_range
                detected = (epidemic.detected / most, epidemic.detected / fewest)
        daily = {series: _padded(one.daily, np.nan) for series, one in reports.items()}
        daily.setdefault(Series.CASES, np.full(LEAD_IN_DAYS + days, np.nan))
        cases = reports.get(Series.CASES)
        error = hold(cases.error * np.sqrt(cases.span.clip(max=7) / 7), 1) if cases else np.ones(days)
        slower = generation_days() / preset.serial_interval_days.value
        return cls(
            daily=daily,
            error=_padded(error, 1),
            tests=_tests(history, daily[Series.CASES]),
            log_rt=_padded(slower * log_rt[LATER_THAN_SEIR_DAYS:], 0),
            log_susceptible=_padded(np.log(susceptible), 0),
            detected_range=detected,
        )

    @property
    def days(self) -> int:
        return len(self.error)

    def infections(self, detected: float) -> Floats:
        """A first guess of each day's."""
        cases = centred(hold(self.daily[Series.CASES], 0))
        return np.asarray(cases.take(np.arange(self.days) + DETECTION_DAYS, mode="clip") / detected)


def weekly_means(observed: Floats, simulated: Floats) -> tuple[Floats, Floats]:
    """Of both, over the reported days among each day and the six before it; NaN if that day has no report."""
    known = np.isfinite(observed)
    first, second = (
        np.where(known, trailing_mean(np.where(known, one, np.nan), 7), np.nan)
        for one in (observed, simulated)
    )
    return first, second


def relative_error(observed: Floats, simulated: Floats) -> float | None:
    """The mean absolute error of `weekly_means` as a share of each, which counts as at least one person."""
    errors = np.abs(simulated - observed) / np.maximum(observed, 1)
    return float(np.nanmean(errors)) if np.isfinite(errors).any() else None


def _tests(history: History, cases: Floats) -> Floats | None:
    if Series.TESTS not in history.tracks:
        return None
    tests = _padded(prepare_reports(Series.TESTS, history.tracks[Series.TESTS]).daily, np.nan)
    # Fewer tests than cases are not all the tests.
    known = (tests > 0) & ~(tests < cases)
    if known.sum() < 14:
        return None
    means = ratio(centred(np.where(known, tests, 0), 15), centred(known.astype(float), 15).round(6))
    return hold(means, 0) / history.population


def _padded(values: Floats, before: float) -> Floats:
    return np.concatenate([np.full(LEAD_IN_DAYS, before), values])
