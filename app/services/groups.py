"""Forecasts of several regions together."""

from app.domain.groups import GroupSummary
from app.domain.jobs import Kind, Run
from app.domain.paging import Paging
from app.services.context import Context
from app.services.regions import list_regions
from app.services.runs import list_runs

RUNS_LISTED = 200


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
