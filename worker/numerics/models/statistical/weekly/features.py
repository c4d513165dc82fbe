"""What a week's level is predicted from, and what each feature is assumed to do before anything is learnt."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.domain.series import Series
from worker.numerics.arrays import Floats, ratio
from worker.numerics.data.peers import PeerPool

LEADS = 8
WEEKS_USED = 208
USUAL_LEVEL_WEEKS = 104
# At this count a week, half of a change is taken for growth and half for noise.
HALF_TRUSTED = 10
LONGEST_GAP_WEEKS = 3
MIN_SEASON_WEEKS = 60


@dataclass(frozen=True)
class Features:
    codes: list[str]
    levels: Floats  # region x week: log(1 + a flow's total, or a stock's last value); NaN where unknown
    values: Floats  # region x week x feature
    assumed: Floats  # lead x feature: each one's effect on the log level
    doubt: Floats  # region x week x lead: what the errors are taken to be proportional to


def weekly_levels(pool: PeerPool, codes: list[str], series: Series, silent_days: int) -> Floats:
    """Weeks are counted back from `silent_days` before the origin."""
    days = np.full((len(codes), 7 * WEEKS_USED), np.nan)
    for row, code in zip(days, codes, strict=True):
        daily = pool.daily(code, series)
        daily = daily[: len(daily) - silent_days][-len(row) :] if len(daily) > silent_days else daily[:0]
        row[len(row) - len(daily) :] = daily
    weeks = days.reshape(len(codes), WEEKS_USED, 7)
    if series.is_flow:
        return np.log1p(7 * ratio(np.nansum(weeks, axis=2), np.isfinite(weeks).sum(axis=2).astype(float)))
    last = 6 - np.isfinite(weeks)[..., ::-1].argmax(axis=2)
    return np.asarray(np.log1p(np.take_along_axis(weeks, last[..., None], axis=2)[..., 0]))


def features_of(
    pool: PeerPool, codes: list[str], series: Series, lead: Series, silent_days: int, seasonal: bool
) -> Features:
    """`lead` is the series that `series` follows, or itself."""
    reported = weekly_levels(pool, codes, series, silent_days)
    levels = _bridged(reported)
    counts = np.nan_to_num(np.expm1(_mean(levels, 2)))
    trust, growth = counts / (counts + HALF_TRUSTED), _growth(levels)
    height = np.nan_to_num(levels - _mean(levels, USUAL_LEVEL_WEEKS)) / 3

    def shared(values: Floats) -> Floats:
        return np.broadcast_to((values * trust).sum(axis=0) / (trust.sum(axis=0) + 1), values.shape)

    follows = series is not lead
    own = 0.3 if follows and series.is_flow else 1
    # Each with its effect on the next week, and the share of that which is added in each further week.
    features = [
        (growth[0] * trust, 0.45 * own, 0.5),
        (growth[1] * trust, 0.15 * own, 0.5),
        ((growth[2] + growth[3]) * trust, 0, 0),
        ((levels - _mean(levels, 3)) * (1 - trust), -0.7, 0),
        (shared(growth[0]), 0.15, 0.6),
        (shared(growth[1]), 0, 0),
        (shared(growth[2] + growth[3]), 0, 0),
        (height, -0.1, 1),
        (shared(height), 0, 0),
    ]
    if follows:
        earlier = _bridged(weekly_levels(pool, codes, lead, silent_days))
        features += [(one, effect * (1.3 - own), kept) for one, effect, kept in _following(levels, earlier)]
    if seasonal and np.isfinite(levels).any(axis=0).sum() >= MIN_SEASON_WEEKS:
        features += [
            (np.broadcast_to(wave, levels.shape), 0, 0) for wave in _season(pool.peers[codes[0]].origin)
        ]
    values, effects, kept = zip(*features, strict=True)
    assumed = (np.array(effects) * np.array(kept, dtype=float) ** np.arange(LEADS)[:, None]).cumsum(axis=0)
    doubt = np.sqrt(0.02 * np.arange(1, LEADS + 1) ** 1.5 + 1.5 / (counts[..., None] + 2))
    return Features(codes, levels, np.nan_to_num(np.stack(values, axis=2)), assumed, doubt)


def _following(levels: Floats, earlier: Floats) -> list[tuple[Floats, float, float]]:
    """The leading series' growth, and how far the level is from its usual share of the three weeks before."""
    growth, feeding = _growth(earlier), _lagged(_mean(np.expm1(earlier), 3), 1)
    share = (_mean(np.expm1(levels), 4) + 0.5) / (_mean(feeding, 4) + 1)
    off = (np.log1p((feeding + 1) * share) - levels).clip(-1.5, 1.5)
    return [
        (growth[0], 0.2, 1),
        (growth[1], 0.25, 0.6),
        (growth[2], 0.15, 0.3),
        (growth[3], 0, 0),
        (off, 0.5, 0),
    ]


def _season(origin: date) -> list[Floats]:
    angle = 2 * np.pi * (origin.toordinal() - 7 * np.arange(WEEKS_USED)[::-1]) / 365.25
    return [0.3 * np.sin(angle), 0.3 * np.cos(angle)]


def _growth(levels: Floats) -> list[Floats]:
    """Of the last week, and of each of the three before."""
    growth = (levels - _lagged(levels, 1)).clip(-1, 1)
    return [np.nan_to_num(_lagged(growth, back)) for back in range(4)]


def _lagged(values: Floats, weeks: int) -> Floats:
    return np.pad(values, ((0, 0), (weeks, 0)), constant_values=np.nan)[:, : values.shape[1]]


def _bridged(levels: Floats) -> Floats:
    for _week in range(LONGEST_GAP_WEEKS):
        levels = np.where(np.isnan(levels), _lagged(levels, 1), levels)
    return levels


def _mean(values: Floats, weeks: int) -> Floats:
    """Of each week and those before it."""
    total, known = (
        sliding_window_view(np.pad(one, ((0, 0), (weeks - 1, 0))), weeks, axis=1).sum(axis=2, dtype=float)
        for one in (np.nan_to_num(values), np.isfinite(values))
    )
    return ratio(total.clip(min=0), known.round())
