"""Forecasts of several regions together."""

from app.domain.errors import InvalidError
from app.domain.groups import GroupRequest, GroupSummary
from app.domain.jobs import Job, Kind, Queue, Run
from app.domain.paging import Paging
from app.domain.text import _
from app.services.context import Context
from app.services.forecasts import population_of
from app.services.jobs import submit
from app.services.regions import find_region, list_regions
from app.services.runs import list_runs

RUNS_LISTED = 200


def request_group(context: Context, request: GroupRequest, idempotency_key: str | None = None) -> Job:
    members = {one.code: one for one in (find_region(context, name) for name in request.regions)}
    if len(members) < len(request.regions):
        raise InvalidError(_("A region is named twice, and would be counted twice."))
    if len({one.synthetic for one in members.values()}) > 1:
        raise InvalidError(_("Real and synthetic regions cannot be added up."))
    for region in members.values():
        population_of(region)
    request = request.model_copy(update={"regions": tuple(members)})
    return submit(context, Kind.GROUP, Queue.LONG, request, list(members.values()), idempotency_key)


def latest_groups(context: Context) -> list[tuple[Run, GroupSummary]]:
    """The newest run under each name."""
    found: dict[str, tuple[Run, GroupSummary]] = {}
    for run in list_runs(context, Kind.GROUP, Paging(RUNS_LISTED)).items:
        if run.summary["request"]["name"] not in found:
            found[run.summary["request"]["name"]] = run, GroupSummary.model_validate(run.summary)
    return list(found.values())


def is_outdated(context: Context, group: GroupSummary) -> bool:
    now = {one.code: one.revision for one in list_regions(context, archived=None)}
    return not group.request.as_of and any(now[one.code] != one.revision for one in group.members)
