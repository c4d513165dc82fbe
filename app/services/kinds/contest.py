"""Another team's forecasts, scored beside ours. Their files are the job's attachment."""

from app.domain.jobs import Kind, Queue
from app.domain.records import SCORE_COLUMNS, Contest, ContestRequest
from app.domain.text import _
from app.services.job_spec import JobSpec, Rest, ResultTable

CONTEST: JobSpec[ContestRequest, Contest] = JobSpec(
    kind=Kind.CONTEST,
    title=_("Contest"),
    request=ContestRequest,
    result=Contest,
    summary=Contest,
    queue=Queue.LONG,
    tables={"scores": ResultTable(SCORE_COLUMNS, Contest.rows)},
    path="/contests",
    # The route that starts one takes files, and is written by hand.
    rest=Rest("Track records", "contest", operations=("get",)),
)
