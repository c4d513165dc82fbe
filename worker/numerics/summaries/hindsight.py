"""What a region's past says about today's forecast: how its reports were revised, and how the model fared.

The thresholds are our own rules for what is worth a reader's attention.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from app.domain.notes import Caveat, Note
from app.domain.results import Bands, SeriesForecast
from app.domain.series import Series
from worker.numerics.arrays import Floats
from worker.numerics.data.weekly_levels import newest_first, outcomes, weekly_levels
from worker.numerics.interfaces import HINDCAST_LEADS, ModelInput, Projection
from worker.numerics.summaries.bands import INTERVAL_LEVELS

# A nowcast is shown where it moves a report by this much on the log scale, about 2%.
MIN_VISIBLE_REVISION = 0.02
# The model is compared with "no change" on the hindcasts of so many weeks, if they give enough errors.
COMPARED_WEEKS = 10
MIN_ERRORS = 12
# It is called worse if its mean error is larger both by this factor, since less is within chance,
WORSE_FACTOR = 1.25
# and by this much on the log scale, since a multiple of tiny errors is still tiny.
MIN_EXCESS_ERROR = 0.03


def likely_revised(data: ModelInput, series: Series) -> Bands | None:
    """The nowcast's median and 80% interval for the reports that it visibly changes, if any."""
    history = data.history
    track = history.tracks[series]
    correction = data.peers.delay_correction(data.code, series)
    # A report's age is the number of days from its date to the origin.
    by_age = track.included[::-1][: len(correction.growth)]
    is_visible = np.abs(correction.growth[: len(by_age)]) >= MIN_VISIBLE_REVISION
    ages = np.flatnonzero(is_visible & (by_age > 0))[::-1]
    if not len(ages):
        return None

    log_deviation = np.sqrt(correction.variance[ages])
    quantiles = {}
    for level in INTERVAL_LEVELS:
        factor = np.exp(correction.growth[ages] + ndtri(level) * log_deviation)
        quantiles[level] = (by_age[ages] * factor).round(1).tolist()
    dates = [history.date_of(history.days - 1 - age) for age in ages]
    return Bands(series=series, period=track.period, dates=dates, quantiles=quantiles)


def revision_notes(forecasts: Sequence[SeriesForecast]) -> list[Note]:
    """A note for each series whose last report is likely to be revised, with the change in percent."""
    notes = []
    for forecast in forecasts:
        nowcast = forecast.revised
        observed = forecast.observed
        if not nowcast or not observed or nowcast.dates[-1] != observed.dates[-1]:
            continue
        percent = round(100 * (nowcast.quantiles[0.5][-1] / observed.values[-1] - 1))
        if percent:
            code = Caveat.REVISED_UP if percent > 0 else Caveat.REVISED_DOWN
            notes.append(Note(code=code, series=forecast.series, values={"percent": abs(percent)}))
    return notes


def hindcast_notes(data: ModelInput, projection: Projection) -> list[Note]:
    """A note for each series whose recent hindcasts erred clearly more than "next weeks equal the last"."""
    if projection.estimates.agents:
        # The agents borrow SEIR-HCD's errors, which must not be reported as their own.
        return []
    notes = []
    for series, hindcast_errors in projection.hindcast_errors.items():
        model_errors = hindcast_errors[:COMPARED_WEEKS]
        no_change_errors = _no_change_errors(data, series)[:COMPARED_WEEKS]
        both_known = np.isfinite(model_errors) & np.isfinite(no_change_errors)
        if both_known.sum() < MIN_ERRORS:
            continue
        model_error = np.abs(model_errors[both_known]).mean()
        no_change_error = np.abs(no_change_errors[both_known]).mean()
        threshold = max(WORSE_FACTOR * no_change_error, no_change_error + MIN_EXCESS_ERROR)
        if no_change_error > 0 and model_error > threshold:
            percent_worse = int(round(100 * (model_error / no_change_error - 1), -1))
            notes.append(
                Note(
                    code=Caveat.WORSE_THAN_BASELINE,
                    series=series,
                    values={"weeks": COMPARED_WEEKS, "percent": percent_worse},
                )
            )
    return notes


def _no_change_errors(data: ModelInput, series: Series) -> Floats:
    """The errors of forecasting each week's log level to stay: week x horizon, newest week first."""
    levels = weekly_levels(data.peers, [data.code], series, silent_days=0)
    errors = outcomes(levels) - levels[..., None]
    return newest_first(errors[0])[:, :HINDCAST_LEADS]
