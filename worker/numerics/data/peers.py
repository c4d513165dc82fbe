"""The regions that a forecast may learn from, each as it was known at the origin."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Self, TypeVar

import numpy as np

from app.domain.calendar import Period
from app.domain.series import Series
from worker.numerics.arrays import Floats
from worker.numerics.data.fit_data import clean_history
from worker.numerics.data.history import History
from worker.numerics.data.nowcast import DelayCorrection, DevelopmentFactors, lateness

Learnt = TypeVar("Learnt")


@dataclass(frozen=True)
class Peer:
    origin: date
    daily: Mapping[Series, Floats]  # cleaned, up to the origin
    weekly: frozenset[Series]
    links: Mapping[Series, DevelopmentFactors]
    cases: Floats  # by day as reported, which a chain's checkpoints rest on; empty without usable ones

    @classmethod
    def of(cls, history: History) -> Self:
        """Raises `CannotForecastError` where the data say too little."""
        reports = clean_history(history).reports
        weekly = frozenset(
            one for one in reports if one.is_flow and history.tracks[one].period is Period.WEEK
        )
        daily = {series: one.daily for series, one in reports.items()}
        cases = reports[Series.CASES].by_day if Series.CASES in reports else np.empty(0)
        return cls(history.origin, daily, weekly, history.links, cases)


@dataclass(frozen=True)
class PeerPool:
    """The region that is forecast is one of `peers`, by its code."""

    peers: Mapping[str, Peer]
    _learnt: dict[Hashable, Any] = field(default_factory=dict)

    def shared(self, key: Hashable, learn: Callable[[], Learnt]) -> Learnt:
        """What is the same for every region of the pool is worked out once."""
        if key not in self._learnt:
            self._learnt[key] = learn()
        found: Learnt = self._learnt[key]
        return found

    def lateness(self, code: str, series: Series) -> DelayCorrection:
        others = [
            one.links[series] for other, one in self.peers.items() if other != code and series in one.links
        ]
        return self.shared((code, series), lambda: lateness(self.peers[code].links.get(series), others))

    def completed(self, code: str, history: History) -> History:
        """With the latest reports as they are likely to end up."""
        tracks = {
            series: replace(track, values=self.lateness(code, series).applied(track.values))
            for series, track in history.tracks.items()
        }
        return replace(history, tracks=tracks)

    def daily(self, code: str, series: Series) -> Floats:
        peer = self.peers[code]
        return self.lateness(code, series).applied(peer.daily.get(series, np.empty(0)), series in peer.weekly)
