"""Forecasts each member from a common origin, and adds their runs up."""

from dataclasses import dataclass
from datetime import date, timedelta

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
from worker.numerics.interfaces import ModelInput
from worker.numerics.summaries.bands import DECIMALS, bands_of, dated_values, last_weekday, period_of_series
from worker.numerics.summaries.groups import coupled_sum, error_correlation
from worker.numerics.summaries.outlook import OUTLOOK_DAYS
from worker.tasks import Progress
from worker.tasks.inputs import Forecasting, Inputs

MIN_SHARED_WEEKS = 6
WEEKS_SHOWN = 52


@dataclass(frozen=True)
class Member:
    data: ModelInput
    paths: dict[Series, Floats]
    record: dict[Series, Floats]


def run(context: Context, job: Job, progress: Progress) -> Product:
    request, inputs = GroupRequest.model_validate(job.request), Inputs.of(context, job)
    origin = request.as_of or min(one.data_end or date.max for one in job.regions)
    members, peers = [], dict[str, Region]()
    notes = [Note(code=Caveat.SYNTHETIC)] * job.regions[0].synthetic
    for done, region in enumerate(job.regions):
        progress(done / len(job.regions))
        made = _forecast(inputs, region, request, origin)
        paths = {
            name: one.astype(np.float32)
            for name, one in made.projection.paths.items()
            if name in FORECAST_SERIES
        }
        members.append(Member(made.data, paths, dict(made.projection.hindcast_errors)))  # type: ignore[arg-type]
        failed = [note for note in made.projection.estimates.notes if note.code is Caveat.MEMBER_FAILED]
        notes += [note for note in (*made.notes, *failed) if note not in notes]
        peers |= {one.code: one for one in made.peers if one.code not in request.regions}
    common = [series for series in FORECAST_SERIES if all(series in one.paths for one in members)]
    if not common:
        raise CannotForecastError(_("These regions have no series in common that this model forecasts."))
    sums = {series: _summed(members, series, request) for series in common}
    lead = next((series for series in common if not sums[series][0].assumed), common[0])
    leading, medians, correlation, weeks = sums[lead]
    reference = max(sum((day - origin).days <= OUTLOOK_DAYS for day in leading.dates) - 1, 0)
    notes += [Note(code=Caveat.NO_JOINT_RECORD)] * (weeks < MIN_SHARED_WEEKS)
    summary = GroupSummary(
        request=request, members=job.regions, origin=origin, lead=lead, correlation=correlation, notes=notes
    )
    shares = [
        Share(region=code, median=one[reference]) for code, one in zip(request.regions, medians, strict=True)
    ]
    series = [found[0] for found in sums.values()]
    return Product(
        summary,
        pack(
            GroupForecast(
                **dict(summary), series=series, reference=reference, shares=shares, peers=list(peers.values())
            )
        ),
    )


def _forecast(inputs: Inputs, region: Region, request: GroupRequest, origin: date) -> Forecasting:
    try:
        return inputs.forecast(region, request.as_of, request, lambda _share: None, origin)
    except CannotForecastError as error:
        # A sum without it would look like the whole.
        message = _("{name} cannot be forecast, so neither can the group. {reason}")
        raise CannotForecastError(message.format(name=quoted(region.name), reason=error)) from None


def _summed(
    members: list[Member], series: Series, request: GroupRequest
) -> tuple[SeriesForecast, list[Floats], float, float]:
    """Also each member's medians, their mean correlation, and the weeks of errors that it rests on."""
    weekly = [one.data for one in members if period_of_series(one.data, series) is Period.WEEK]
    weekday = last_weekday(weekly[0], series) if weekly else None
    found = [dated_values(one.data, series, one.paths[series], request.horizon, weekday) for one in members]
    dates, values = found[0][0], [one for _dates, one in found]
    if not dates:
        raise CannotForecastError(_("No week ends within the horizon; weekly rows may need 7 days or more."))
    correlation, weeks = error_correlation(
        [one.record.get(series, one.record.get(one.data.cleaned.target_series)) for one in members]
    )
    total = coupled_sum(values, correlation, 1 if weekly else 7, np.random.default_rng(request.seed))
    bands = bands_of(series, Period.WEEK if weekly else Period.DAY, dates, total)
    assumed = any(series not in one.data.cleaned.reports for one in members)
    observed = None if assumed else _observed([one.data for one in members], series, weekday)
    mean = round(float(correlation[~np.eye(len(members), dtype=bool)].mean()), DECIMALS)
    return (
        SeriesForecast(**dict(bands), assumed=assumed, observed=observed),
        [np.median(one, axis=0) for one in values],
        mean,
        weeks,
    )


def _observed(members: list[ModelInput], series: Series, weekday: int | None) -> Curve | None:
    """The sum of the reports, wherever every member has one."""
    origin, length = members[0].history.origin, min(7 * WEEKS_SHOWN, *(data.history.days for data in members))
    total = np.sum([data.cleaned.reports[series].by_day[-length:] for data in members], axis=0)
    if weekday is not None and series.is_flow:
        total = np.convolve(np.r_[np.full(6, np.nan), total], np.ones(7), "valid")
    days = zip(days_between(origin - timedelta(length - 1), origin), total.round(DECIMALS), strict=True)
    known = {day: value for day, value in days if np.isfinite(value) and weekday in (None, day.weekday())}
    return Curve(dates=list(known), values=list(known.values())) if known else None
