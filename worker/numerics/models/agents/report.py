"""What a calibration shows that no other model can: who was infected, where, and how many were found."""

from collections.abc import Sequence

import numpy as np

from app.domain.calendar import Period
from app.domain.results import AgentReport, Bands, Interval, StageFit
from app.domain.series import Series
from worker.numerics.arrays import Floats, ratio
from worker.numerics.data.history import History
from worker.numerics.models.agents import layout as at
from worker.numerics.models.agents.readings import centred, infections, readings_of, usual_share
from worker.numerics.models.agents.stage_objective import Fitting
from worker.numerics.models.agents.stages import Past, Stage
from worker.numerics.models.agents.targets import LEAD_IN_DAYS, relative_error, weekly_means
from worker.numerics.plans.effects import SETTINGS
from worker.numerics.summaries.describe import curve

RECENT_DAYS, SHARE_DAYS = 180, 28
# Fewer infections than this in a week say little of where they happen.
MIN_INFECTIONS = 100
# A sudden change by less than this, on the log scale, is not worth naming.
SMALLEST_CHANGE = 0.15


def report_of(
    history: History, stages: Sequence[Stage], histories: Sequence[tuple[Fitting, Past]]
) -> AgentReport:
    (fitting, middle), population = histories[0], histories[0][1].world.population
    tallies = np.array([end.tallies[LEAD_IN_DAYS:] for _fitting, end in histories])
    readings = readings_of(middle.tallies, population.scale)
    means = {
        series: weekly_means(daily, readings[series] * usual_share(series))
        for series, daily in fitting.evidence.daily.items()
        if series in (Series.CASES, *fitting.severity_series())
    }

    def error(series: Series, days: slice) -> float | None:
        return relative_error(*(one[days] for one in means[series]))

    def stage_fit(number: int) -> StageFit:
        inputs = middle.inputs[number]
        days = slice(max(inputs.first, LEAD_IN_DAYS), inputs.first + len(inputs.odds))
        return StageFit(
            first=history.date_of(days.start - LEAD_IN_DAYS),
            last=history.date_of(days.stop - LEAD_IN_DAYS - 1),
            transmission=round(np.exp(middle.log_transmission[days]).mean(), 5),
            changes={
                history.date_of(day - LEAD_IN_DAYS): round(np.exp(size), 2)
                for day, size in stages[number].changes
                if abs(size) >= SMALLEST_CHANGE
            },
            testing_odds=round(np.mean(inputs.odds), 1),
            severity=np.round(inputs.severity, 2).tolist(),
            errors={
                series: round(found, 3) for series in means if (found := error(series, days)) is not None
            },
        )

    by_age = _ranges(tallies[..., at.BY_BAND : at.BY_SETTING].sum(axis=1) * population.scale)
    by_setting = tallies[..., at.BY_SETTING : at.IMPORTED].sum(axis=0).T.astype(float)
    weekly = 7 * centred(by_setting)
    totals = np.where(weekly.sum(axis=0) >= MIN_INFECTIONS, weekly.sum(axis=0), 0)
    totals[np.arange(history.days)[::-1] % 7 > 0] = 0
    # Where the last weeks were quiet, the whole history counts as much as a hundred infections.
    usual = by_setting.sum(axis=1) + 1
    recent = by_setting[:, -SHARE_DAYS:].sum(axis=1) + MIN_INFECTIONS * usual / usual.sum()
    daily = _ranges(centred(infections(tallies)) * population.scale)
    return AgentReport(
        agents=len(population.people),
        people_by_age=population.by_band.round().tolist(),
        infections_by_age=[Interval(low=low, median=median, high=high) for low, median, high in by_age.T],
        settings={
            name: curve(history, ratio(one, totals).round(3))
            for name, one in zip(SETTINGS, weekly, strict=True)
        },
        shares=dict(zip(SETTINGS, (recent / recent.sum()).round(3).tolist(), strict=True)),
        infections=Bands(
            series=Series.CASES,
            period=Period.DAY,
            dates=[history.date_of(day) for day in range(history.days)],
            quantiles=dict(zip((0.1, 0.5, 0.9), daily.tolist(), strict=True)),
        ),
        fitted={
            series: curve(history, centred(readings[series] * usual_share(series))[LEAD_IN_DAYS:].round(1))
            for series in means
        },
        transmission=curve(history, np.exp(middle.log_transmission[LEAD_IN_DAYS:]).round(5)),
        recent_error=round(error(Series.CASES, slice(-RECENT_DAYS, None)) or 0, 3),
        stages=list(map(stage_fit, range(len(stages)))),
    )


def _ranges(by_history: Floats) -> Floats:
    """The histories lie at the 10th to the 90th percentile of the detected share, so their ends are those."""
    return np.asarray(np.quantile(by_history, (0, 0.5, 1), axis=0).round(1))
