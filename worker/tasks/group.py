"""Forecasts each member of a group from a common origin, and adds their runs up."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

import numpy as np

from app.domain.calendar import Period, days_between
from app.domain.errors import CannotForecastError
from app.domain.groups import GroupForecast, GroupRequest, GroupSummary, Share
from app.domain.jobs import Job, Product
from app.domain.notes import Caveat, Note
from app.domain.regions import Region
from app.domain.results import Curve, SeriesForecast
from app.domain.series import FORECAST_SERIES, Series
from app.domain.text import _, quoted
from app.services.context import Context
from app.services.runs import pack
from worker.numerics.arrays import Floats
from worker.numerics.interfaces import ModelInput, Progress, no_progress
from worker.numerics.summaries.bands import DECIMALS, bands_of, dated_values, last_weekday, period_of_series
from worker.numerics.summaries.groups import coupled_sum, error_correlation
from worker.numerics.summaries.outlook import OUTLOOK_DAYS
from worker.tasks.inputs import Forecasting, Inputs

# With fewer weeks of errors in common, a note says that the correlation is mostly assumed. An assumption.
MIN_SHARED_WEEKS = 6
# Of reports before the origin.
WEEKS_SHOWN = 52


@dataclass(frozen=True)
class Member:
    """What the sum needs of one region's forecast."""

    data: ModelInput
    paths: dict[Series, Floats]  # run x day
    hindcast_errors: dict[Series, Floats]

    @classmethod
    def of(cls, made: Forecasting) -> Self:
        """Keeps the counts in single precision, since the runs of all members are held at once."""
        paths = made.projection.paths
        counts = {series: paths[series].astype(np.float32) for series in FORECAST_SERIES if series in paths}
        return cls(made.data, counts, dict(made.projection.hindcast_errors))  # type: ignore[arg-type]

    def errors_for(self, series: Series) -> Floats | None:
        """The series' own hindcast errors, or else those of the series that the model was fitted to."""
        return self.hindcast_errors.get(series, self.hindcast_errors.get(self.data.cleaned.target_series))


@dataclass(frozen=True)
class SeriesSum:
    """One series, added up over the members."""

    forecast: SeriesForecast
    member_medians: list[Floats]  # by member, then by date
    mean_correlation: float  # of all pairs of members
    shared_weeks: float  # of hindcast errors, which the correlation rests on


def run(context: Context, job: Job, progress: Progress) -> Product:
    """Sum every series that all members have. The origin is the last day for which all have data."""
    request = GroupRequest.model_validate(job.request)
    inputs = Inputs.of(context, job)
    origin = request.as_of or min(region.data_end or date.max for region in job.regions)
    notes = [Note(code=Caveat.SYNTHETIC)] if job.regions[0].synthetic else []
    members = []
    peers: dict[str, Region] = {}
    for done, region in enumerate(job.regions):
        progress(done / len(job.regions))
        made = _forecast(inputs, region, request, origin)
        members.append(Member.of(made))
        notes += [note for note in made.shared_notes if note not in notes]
        peers |= {peer.code: peer for peer in made.peers if peer.code not in request.regions}

    sums = {series: _summed(members, series, request) for series in _common_series(members)}
    reported = [series for series, total in sums.items() if not total.forecast.assumed]
    lead = (reported or list(sums))[0]
    leading = sums[lead]
    if leading.shared_weeks < MIN_SHARED_WEEKS:
        notes.append(Note(code=Caveat.NO_JOINT_RECORD))
    # The members' shares are given for the last date within the outlook.
    dates_in_outlook = sum((day - origin).days <= OUTLOOK_DAYS for day in leading.forecast.dates)
    reference = max(dates_in_outlook - 1, 0)
    shares = [
        Share(region=code, median=medians[reference])
        for code, medians in zip(request.regions, leading.member_medians, strict=True)
    ]

    summary = GroupSummary(
        request=request,
        members=job.regions,
        origin=origin,
        lead=lead,
        correlation=leading.mean_correlation,
        notes=notes,
    )
    forecast = GroupForecast(
        **dict(summary),
        series=[total.forecast for total in sums.values()],
        reference=reference,
        shares=shares,
        peers=list(peers.values()),
    )
    return Product(summary, pack(forecast))


def _forecast(inputs: Inputs, region: Region, request: GroupRequest, origin: date) -> Forecasting:
    try:
        return inputs.forecast(region, request.as_of, request, no_progress, origin)
    except CannotForecastError as error:
        # A sum without it would look like the whole.
        message = _("{name} cannot be forecast, so neither can the group. {reason}")
        raise CannotForecastError(message.format(name=quoted(region.name), reason=error)) from None


def _common_series(members: list[Member]) -> list[Series]:
    common = list(FORECAST_SERIES)
    for member in members:
        common = [series for series in common if series in member.paths]
    if not common:
        raise CannotForecastError(_("These regions have no series in common that this model forecasts."))
    return common


def _summed(members: list[Member], series: Series, request: GroupRequest) -> SeriesSum:
    """By week if any member reports the series weekly, on the first such member's weekday; else by day."""
    weekly = [member.data for member in members if period_of_series(member.data, series) is Period.WEEK]
    period = Period.WEEK if weekly else Period.DAY
    weekday = last_weekday(weekly[0], series) if weekly else None
    runs_by_member = []
    for member in members:
        # The members have one origin, and so the same dates.
        dates, runs = dated_values(member.data, series, member.paths[series], request.horizon, weekday)
        runs_by_member.append(runs)
    if not dates:
        raise CannotForecastError(_("No week ends within the horizon; weekly rows may need 7 days or more."))

    correlation, shared_weeks = error_correlation([member.errors_for(series) for member in members])
    dates_per_week = 7 // period.days
    total = coupled_sum(runs_by_member, correlation, dates_per_week, np.random.default_rng(request.seed))
    bands = bands_of(series, period, dates, total)
    assumed = any(series not in member.data.cleaned.reports for member in members)
    observed = None if assumed else _observed([member.data for member in members], series, weekday)
    is_pair = ~np.eye(len(members), dtype=bool)
    return SeriesSum(
        forecast=SeriesForecast(**dict(bands), assumed=assumed, observed=observed),
        member_medians=[np.median(runs, axis=0) for runs in runs_by_member],
        mean_correlation=round(float(correlation[is_pair].mean()), DECIMALS),
        shared_weeks=shared_weeks,
    )


def _observed(members: list[ModelInput], series: Series, weekday: int | None) -> Curve | None:
    """The sum of the reports, wherever every member has one; with a `weekday`, by week up to it."""
    origin = members[0].history.origin
    length = min(7 * WEEKS_SHOWN, *(data.history.days for data in members))
    total = np.sum([data.cleaned.reports[series].by_day[-length:] for data in members], axis=0)
    if weekday is not None and series.is_flow:
        # The total of the seven days up to each day, which the first six days lack.
        padded = np.concatenate([np.full(6, np.nan), total])
        total = np.convolve(padded, np.ones(7), "valid")
    days = days_between(origin - timedelta(length - 1), origin)
    known = {
        day: value
        for day, value in zip(days, total.round(DECIMALS), strict=True)
        if np.isfinite(value) and weekday in (None, day.weekday())
    }
    return Curve(dates=list(known), values=list(known.values())) if known else None
