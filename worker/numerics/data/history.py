"""A region's observations up to an origin, on a grid of days."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Self

import numpy as np

from app.domain.calendar import Period, period_of
from app.domain.diseases import Disease
from app.domain.errors import CannotForecastError
from app.domain.regions import AdoptedFit, AgeBand, Override
from app.domain.series import FORECAST_SERIES, Observation, Series
from app.domain.text import _, full_date
from worker.numerics.arrays import Flags, Floats
from worker.numerics.data.nowcast import DevelopmentFactors

# A grid starts this early, because a first weekly report covers the six days before its date.
MARGIN_DAYS = 6


@dataclass(frozen=True)
class Track:
    """One series: a value for each day of the history, NaN where none was reported."""

    values: Floats
    period: Period
    excluded: Flags  # reports that the user leaves out
    kept: Flags  # and those that the user wants fitted without any repair

    @classmethod
    def of(
        cls,
        series: Series,
        reported: Mapping[date, float],
        start: date,
        origin: date,
        overrides: Sequence[Override],
    ) -> Self:
        days = sorted(day for day in reported if day >= start)
        values = np.full((origin - start).days + 1, np.nan)
        values[[(day - start).days for day in days]] = [reported[day] for day in days]
        marks = {action: np.zeros(len(values), dtype=bool) for action in ("exclude", "keep")}
        for one in overrides:
            if one.series is series and one.date >= start and one.date in reported:
                marks[one.action][(one.date - start).days] = True
        # No model can fit a negative count, and a revision can make one of a report that was kept.
        return cls(values, period_of(days), marks["exclude"], marks["keep"] & (values >= 0))

    @property
    def admitted(self) -> Floats:
        """The values without those that the user excludes."""
        return np.where(self.excluded, np.nan, self.values)


@dataclass(frozen=True)
class History:
    """All that a model may see. Its last day is the origin."""

    start: date
    origin: date
    tracks: Mapping[Series, Track]
    population: int
    disease: Disease
    links: Mapping[Series, DevelopmentFactors] = field(default_factory=dict)  # how reports were revised
    ages: tuple[AgeBand, ...] = ()
    adopted: tuple[AdoptedFit, ...] = ()

    @classmethod
    def of(
        cls,
        observations: Iterable[Observation],
        origin: date,
        population: int,
        disease: Disease,
        overrides: Sequence[Override] = (),
    ) -> Self:
        by_series: dict[Series, dict[date, float]] = defaultdict(dict)
        for series, day, value in observations:
            if day <= origin:
                by_series[series][day] = value
        starts = [min(by_series[series]) for series in FORECAST_SERIES if series in by_series]
        if not starts:
            message = _("There are no cases, deaths or hospital figures on or before {day}.")
            raise CannotForecastError(message.format(day=full_date(origin)))
        start = min(starts) - timedelta(MARGIN_DAYS)
        tracks = {
            series: Track.of(series, reported, start, origin, overrides)
            for series, reported in by_series.items()
            if max(reported) >= start
        }
        return cls(start, origin, tracks, population, disease)

    @property
    def days(self) -> int:
        return (self.origin - self.start).days + 1

    @property
    def data_end(self) -> date:
        counts = [self.tracks[series].values for series in FORECAST_SERIES if series in self.tracks]
        return self.date_of(np.flatnonzero(np.isfinite(counts).any(axis=0))[-1])

    def until(self, days: int) -> Self:
        """As if the origin were the last of the first `days` days."""
        tracks = {}
        for series, track in self.tracks.items():
            if dates := list(map(self.date_of, np.flatnonzero(np.isfinite(track.values[:days])))):
                tracks[series] = Track(
                    track.values[:days], period_of(dates), track.excluded[:days], track.kept[:days]
                )
        return replace(self, origin=self.date_of(days - 1), tracks=tracks, links={})

    def date_of(self, day: int | np.integer) -> date:
        return self.start + timedelta(int(day))
