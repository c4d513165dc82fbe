"""Which regions lead, and which would serve as bases."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.domain.errors import CannotForecastError
from app.domain.jobs import Job, Product
from app.domain.laboratory.chains import ChainScope, Link, Timeline, TimelineRequest, TimelineSummary
from app.domain.notes import Caveat, Note
from app.domain.regions import Region
from app.domain.text import _, full_date, quoted
from app.services.chains import comparable
from app.services.context import Context
from app.services.pins import pinned_regions
from app.services.regions import vintages_of
from app.services.runs import pack
from worker.numerics.data.history import History
from worker.numerics.laboratory.chains.tallies import daily_cases
from worker.numerics.models.cir.checkpoints import Course
from worker.numerics.models.cir.prediction import ahead_of, usual_level
from worker.tasks import Progress
from worker.tasks.inputs import history_as_of

SUGGESTED = 8


@dataclass(frozen=True)
class Seen:
    """A region as a chain sees it."""

    region: Region
    history: History
    course: Course
    notes: list[Note]

    def link(self, target: "Seen") -> Link:
        checkpoints, lead = list(self.course.checkpoints.values()), self.course.lead_over(target.course)
        return Link(region=self.region, checkpoints=checkpoints, lead_days=lead)


def run(context: Context, job: Job, progress: Progress) -> Product:
    request = TimelineRequest.model_validate(job.request)
    target = see(context, job.regions[0], request)
    others = see_all(
        context,
        job.regions[1:] or comparable(target.region, pinned_regions(context, job)),
        request,
        target,
        progress,
    )
    level, suggested, problem = usual_level(target.course), [], None
    try:
        suggested = suggested_bases(target, others, level)
    except CannotForecastError as error:
        problem = str(error)
    summary = TimelineSummary(
        request=request,
        target=target.link(target).model_copy(update={"problem": problem}),
        data_end=target.course.end,
        level=level,
        suggested=[one.region.code for one in suggested],
        notes=target.notes,
    )
    links = [one.link(target) for one in others]
    return Product(summary, pack(Timeline(**dict(summary), others=sorted(links, key=lambda one: one.order))))


def see(context: Context, region: Region, scope: ChainScope, target: Seen | None = None) -> Seen:
    """Others are cut where `target` is, and may not bring later revisions where its past is replayed."""
    end = target.course.end if target and not scope.retrospective else scope.as_of or region.data_end
    end = min(end, scope.window_end, region.data_end or end) if end and scope.retrospective else end
    try:
        history, notes = history_as_of(region, vintages_of(context, region), scope.as_of and end, end)
    except CannotForecastError as error:
        raise CannotForecastError(quoted(region.name) + ": " + str(error)) from None
    if scope.first_day and history.data_end <= scope.first_day:
        message = _("The data of {name} end on {end}, and the chain starts on {start}.")
        days = {"end": full_date(history.data_end), "start": full_date(scope.first_day)}
        raise CannotForecastError(message.format(name=quoted(region.name), **days))
    if notes and target and Note(code=Caveat.CURRENT_VALUES) not in target.notes:
        message = _("No version of the data of {name} was known by {day}.")
        raise CannotForecastError(message.format(name=quoted(region.name), day=full_date(history.origin)))
    daily = daily_cases(region.name, history)
    course = Course.of(region.name, daily, history.origin, scope.first_day, scope.retrospective)
    return Seen(region, history, course, notes + [Note(code=Caveat.SYNTHETIC)] * region.synthetic)


def see_all(
    context: Context, regions: Sequence[Region], scope: ChainScope, target: Seen, progress: Progress
) -> list[Seen]:
    """Without those that have no cases to show."""
    found = []
    for done, region in enumerate(regions):
        progress(done / len(regions))
        try:
            found.append(see(context, region, scope, target))
        except CannotForecastError:
            continue
    return found


def suggested_bases(target: Seen, others: Sequence[Seen], level: int) -> list[Seen]:
    by_code = {one.region.code: one for one in others}
    ahead = ahead_of(target.course, {code: one.course for code, one in by_code.items()}, level)
    return [by_code[code] for code in ahead[:SUGGESTED]]
