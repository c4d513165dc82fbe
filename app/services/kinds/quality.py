"""A check of a region's reports."""

from app.domain.intake.quality import DAY_COLUMNS, FINDING_COLUMNS, QualityReport, QualityRequest
from app.domain.jobs import Kind, Queue
from app.domain.text import _
from app.services.job_spec import JobSpec, Rest, ResultTable

QUALITY: JobSpec[QualityRequest, QualityReport] = JobSpec(
    kind=Kind.QUALITY,
    title=_("Data check"),
    request=QualityRequest,
    result=QualityReport,
    summary=QualityRequest,
    queue=Queue.QUICK,
    tables={
        "findings": ResultTable(FINDING_COLUMNS, QualityReport.rows),
        "days": ResultTable(DAY_COLUMNS, QualityReport.day_rows),
    },
    path="/quality-reports",
    # Reading a region's report is what starts the job, so its routes are written by hand.
    rest=Rest("Data quality", "quality_report", operations=()),
)
