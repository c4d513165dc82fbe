"""Scores of forecasts against what was later reported."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta

import numpy as np

from app.domain.calendar import Period, period_of
from app.domain.results import LEVELS, Bands, Curve, Replay, Score
from app.domain.series import Observation, Series
from worker.numerics.arrays import Floats


def weighted_interval_score(quantiles: Floats, observed: Floats) -> Floats:
    """Twice the mean pinball loss over the levels; `quantiles` is forecast x level."""
    error, levels = observed[:, None] - quantiles, np.array(LEVELS)
    return np.asarray(2 * np.maximum(levels * error, (levels - 1) * error).mean(axis=1))


class Truth:
    def __init__(self, observations: Iterable[Observation]) -> None:
        self._values: dict[Series, dict[date, float]] = defaultdict(dict)
        for series, day, value in observations:
            self._values[series][day] = value
        self._periods = {series: period_of(sorted(values)) for series, values in self._values.items()}

    @property
    def series(self) -> set[Series]:
        return set(self._periods)

    def weekly(self, series: Series, ends: Iterable[date]) -> Curve:
        known = {day: value for day in ends if (value := self.at(series, day, Period.WEEK)) >= 0}
        return Curve(dates=list(known), values=list(known.values()))

    def at(self, series: Series, day: date, period: Period) -> float:
        """NaN where a report is missing, also for one day of a week."""
        summed = series.is_flow and period is Period.WEEK and self._periods.get(series) is Period.DAY
        return sum(
            self._values[series].get(day - timedelta(back), np.nan) for back in range(7 if summed else 1)
        )


class Scoreboard:
    def __init__(self) -> None:
        self._measures: dict[tuple[Series, int], list[Floats]] = defaultdict(list)

    def add(self, origin: date, forecasts: Iterable[Bands], truth: Truth) -> None:
        for bands in forecasts:
            observed = np.array([truth.at(bands.series, day, bands.period) for day in bands.dates])
            known = observed >= 0
            observed, quantiles = observed[known], np.array(list(bands.quantiles.values())).T[known]
            at = dict(zip(LEVELS, quantiles.T, strict=True))
            measures = np.column_stack(
                [
                    np.abs(at[0.5] - observed),
                    weighted_interval_score(np.log1p(quantiles), np.log1p(observed)),
                    (at[0.25] <= observed) & (observed <= at[0.75]),
                    (at[0.05] <= observed) & (observed <= at[0.95]),
                ]
            )
            weeks = np.array([((day - origin).days + 6) // 7 for day in bands.dates])[known]
            for week in set(weeks.tolist()):
                self._measures[bands.series, week].append(measures[weeks == week])

    def scores(self) -> list[Score]:
        scores = []
        for (series, week), parts in sorted(self._measures.items()):
            measures = np.concatenate(parts)
            error, wis, half, most = measures.mean(axis=0).round(3)
            scores.append(
                Score(
                    series=series,
                    weeks_ahead=week,
                    forecasts=len(measures),
                    median_error=error,
                    log_wis=wis,
                    coverage_50=half,
                    coverage_90=most,
                )
            )
        return scores


def scores_side_by_side(
    replays: Mapping[str, Sequence[Replay]], truths: Mapping[str, Truth]
) -> dict[str, list[Score]]:
    """By model, on the forecasts that all of them made: leaving out a hard one must not pay."""
    made = [
        {
            (one.region, one.origin, bands.series, day)
            for one in found
            for bands in one.series
            for day in bands.dates
        }
        for found in replays.values()
    ]
    common, scores = set.intersection(*made), {}
    for model, found in replays.items():
        scoreboard = Scoreboard()
        for one, bands in ((replay, each) for replay in found for each in replay.series):
            kept = [
                at
                for at, day in enumerate(bands.dates)
                if (one.region, one.origin, bands.series, day) in common
            ]
            quantiles = {level: [values[at] for at in kept] for level, values in bands.quantiles.items()}
            shared = bands.model_copy(
                update={"dates": [bands.dates[at] for at in kept], "quantiles": quantiles}
            )
            scoreboard.add(one.origin, [shared] * bool(kept), truths[one.region])
        scores[model] = scoreboard.scores()
    return scores
