"""Reading forecasts, and whether the latest ones are up to date."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

from app.domain.errors import CannotForecastError, NotFoundError
from app.domain.jobs import Job, Run, Status
from app.domain.regions import Region
from app.domain.results import OVERDUE_DAYS, Alert, Forecast, ForecastSummary
from app.domain.text import _, quoted
from app.services.context import Context
from app.services.job_spec import Request
from app.services.runs import read_run
from app.store import jobs, regions, runs
from app.store.database import Database, snapshot


@dataclass(frozen=True)
class Standing:
    """A region with its latest forecast, and the job that should have replaced that forecast.

    It holds for the day on which it was read.
    """

    region: Region
    run: Run | None
    automatic: Job | None

    @cached_property
    def summary(self) -> ForecastSummary | None:
        return ForecastSummary.model_validate(self.run.summary) if self.run else None

    @cached_property
    def outdated(self) -> bool:
        """The data or settings have changed since the forecast."""
        return self.summary is None or self.summary.region.revision != self.region.revision

    @cached_property
    def pending(self) -> Job | None:
        job = self.automatic
        return job if job and self.outdated and job.status is not Status.DONE else None

    @cached_property
    def alerts(self) -> list[Alert]:
        """None from old data or an old forecast, which no longer call for anything."""
        return self.summary.alerts if self.summary and not self.stale and not self.outdated else []

    @cached_property
    def data_age_days(self) -> int | None:
        end = self.summary.data_end if self.summary else self.region.data_end
        return max((date.today() - end).days, 0) if end else None

    @cached_property
    def stale(self) -> bool:
        return self.summary.is_stale if self.summary else (self.data_age_days or 0) > OVERDUE_DAYS


# Up to this many changed regions are asked for by name.
FEW_CHANGES = 500
_standings: WeakKeyDictionary[Database, tuple[date, dict[tuple[Any, ...], Standing]]] = WeakKeyDictionary()


def population_of(region: Region) -> int:
    if not region.population:
        message = _("The region {name} has no population; set one on its page, or import it with one.")
        raise CannotForecastError(message.format(name=quoted(region.name)))
    return region.population


def needs_population(context: Context, request: Request, regions: list[Region]) -> Request:
    """The `prepare` of a kind of job that only has to refuse a region without a population."""
    for region in regions:
        population_of(region)
    return request


def read_forecast(context: Context, run: Run) -> Forecast:
    return read_run(context, run, Forecast)


def previous_run(context: Context, region: Region) -> Run | None:
    with context.database.connect() as connection:
        return runs.standard_before(connection, region.code, region.revision)


def standing_of(context: Context, region: Region) -> Standing:
    with context.database.connect() as connection:
        run, job = runs.latest(connection, [region.code]), jobs.newest_automatic(connection, [region.code])
    return Standing(region, run.get(region.code), job.get(region.code))


def standings(context: Context, archived: bool | None = False) -> list[Standing]:
    """By code. Only those that have changed since the last call are read, so thousands stay quick."""
    day, kept = _standings.get(context.database, (None, {}))
    kept = kept if day == (today := date.today()) else {}
    with snapshot(context.database) as connection:
        marks = runs.standing_marks(connection)
        if changed := [mark[0] for mark in marks if mark not in kept]:
            codes = changed if len(changed) <= FEW_CHANGES else None
            latest, automatic = runs.latest(connection, codes), jobs.newest_automatic(connection, codes)
            fresh = {
                one.code: Standing(one, latest.get(one.code), automatic.get(one.code))
                for one in regions.all_regions(connection, codes)
            }
            kept = {mark: kept.get(mark) or fresh[mark[0]] for mark in marks}
            _standings[context.database] = today, kept
    found = (kept[mark] for mark in sorted(marks))
    return [one for one in found if archived in (None, one.region.archived)]


def latest_marks(context: Context, codes: Collection[str]) -> dict[str, object]:
    """By code, what changes whenever the latest forecast or its standing may; nothing where there is none."""
    with context.database.connect() as connection:
        return {code: (*mark, date.today()) for code, mark in runs.latest_marks(connection, codes).items()}


def latest_run(standing: Standing) -> Run:
    """Raises `NotFoundError`, with the reason, where there is none."""
    if standing.run:
        return standing.run
    job = standing.pending
    if not standing.region.population:
        reason = _("It has no population.")
    elif job and not job.status.is_final:
        reason = _("Job {number} is working on it.").format(number=job.id)
    else:
        reason = (job and job.error) or _("Ask for one.")
    message = _("The region {name} has no forecast yet. {reason}")
    raise NotFoundError(message.format(name=quoted(standing.region.name), reason=reason))
