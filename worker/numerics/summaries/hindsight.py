"""What a region's past says about today's forecast: how its reports were revised, and how the model fared."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from app.domain.notes import Caveat, Note
from app.domain.results import Bands, SeriesForecast
from app.domain.series import Series
from worker.numerics.data.weekly_levels import outcomes, weekly_levels
from worker.numerics.interfaces import HINDCAST_LEADS, ModelInput, Projection

VISIBLE_REVISION = 0.02
LATELY_WEEKS, MIN_ERRORS = 10, 12
# Less than this is within chance, and so is any multiple of errors that are themselves tiny.
CLEARLY_WORSE, SMALLEST_EXCESS = 1.25, 0.03


def likely_revised(data: ModelInput, series: Series) -> Bands | None:
    """Where the latest reports are likely to end up, if that differs visibly."""
    late, values = data.peers.lateness(data.code, series), data.history.tracks[series].admitted[::-1]
    ages = np.flatnonzero(
        (np.abs(late.growth[: len(values)]) >= VISIBLE_REVISION) & (values[: len(late.growth)] > 0)
    )[::-1]
    if not len(ages):
        return None
    spread = np.sqrt(late.variance[ages])
    quantiles = {
        level: (values[ages] * np.exp(late.growth[ages] + ndtri(level) * spread)).round(1).tolist()
        for level in (0.1, 0.5, 0.9)
    }
    dates = [data.history.date_of(data.history.days - 1 - age) for age in ages]
    return Bands(series=series, period=data.history.tracks[series].period, dates=dates, quantiles=quantiles)


def late_notes(forecasts: Sequence[SeriesForecast]) -> list[Note]:
    notes = []
    for one in forecasts:
        if one.revised and one.observed and one.revised.dates[-1] == one.observed.dates[-1]:
            percent = round(100 * (one.revised.quantiles[0.5][-1] / one.observed.values[-1] - 1))
            code = Caveat.REVISED_UP if percent > 0 else Caveat.REVISED_DOWN
            notes += [Note(code=code, series=one.series, values={"percent": abs(percent)})] * bool(percent)
    return notes


def record_notes(data: ModelInput, projection: Projection) -> list[Note]:
    """Compares the median's errors 1 to 3 weeks ahead with those of the last week's level."""
    if projection.estimates.agents:
        # The agents borrow SEIR-HCD's errors, which must not be reported as their own.
        return []
    notes = []
    for series, record in projection.hindcast_errors.items():
        levels = weekly_levels(data.peers, [data.code], series, 0)
        flat = (outcomes(levels) - levels[..., None])[0, -2::-1, :HINDCAST_LEADS]
        errors = np.abs([record[:LATELY_WEEKS], flat[:LATELY_WEEKS]])
        errors = errors[:, np.isfinite(errors).all(axis=0)]
        if errors.shape[1] >= MIN_ERRORS:
            ours, theirs = errors.mean(axis=1)
            if theirs and ours > max(CLEARLY_WORSE * theirs, theirs + SMALLEST_EXCESS):
                values: dict[str, int | str] = {
                    "weeks": LATELY_WEEKS,
                    "percent": int(round(100 * (ours / theirs - 1), -1)),
                }
                notes.append(Note(code=Caveat.WORSE_THAN_BASELINE, series=series, values=values))
    return notes
