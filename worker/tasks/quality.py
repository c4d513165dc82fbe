"""A region's data quality: the fit's own cleaning, and what only the imports know."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from app.domain.intake.quality import COUNTS, Finding, Flaw, QualityReport, QualityRequest, Treatment
from app.domain.jobs import Job, Product
from app.domain.series import FORECAST_SERIES, Series, Source
from app.services.context import Context
from app.services.regions import sources_of, vintages_of
from app.services.runs import pack
from worker.numerics.data.cleaning.findings import examine
from worker.tasks import Progress


def run(context: Context, job: Job, progress: Progress) -> Product:
    region, request = job.regions[0], QualityRequest.model_validate(job.request)
    earliest: dict[Series, dict[date, float]] = defaultdict(dict)
    latest: dict[Series, dict[date, float]] = defaultdict(dict)
    for series, day, _known_on, value in vintages_of(context, region):
        earliest[series].setdefault(day, value)
        latest[series][day] = value
    sources, examined = sources_of(context, region), []
    for series in (series for series in COUNTS if series in latest):
        progress(COUNTS.index(series) / len(COUNTS))
        reported, own = latest[series], [source for source in sources if source.series is series]
        origin = max(*reported, (series in FORECAST_SERIES and region.data_end) or date.min)
        one = examine(series, reported, origin, region.overrides)
        for finding in one.findings:
            if finding.flaw is Flaw.NEGATIVE and _running_total_fell(own, finding.first):
                finding.flaw = Flaw.FALLING_TOTAL
        one.findings += _second_values(reported, earliest[series], own)
        one.findings.sort(key=lambda finding: finding.first)
        examined.append(one)
    return Product(request, pack(QualityReport(**dict(request), data_end=region.data_end, series=examined)))


def _source_of(sources: Sequence[Source], day: date) -> Source | None:
    return next((source for source in reversed(sources) if source.first <= day <= source.last), None)


def _running_total_fell(sources: Sequence[Source], day: date) -> bool:
    source = _source_of(sources, day)
    return source is not None and source.cumulative


def _second_values(
    reported: Mapping[date, float], earliest: Mapping[date, float], sources: Sequence[Source]
) -> Iterator[Finding]:
    """Days for which a running total or an earlier version says something else than what is stored."""
    for day, value in reported.items():
        source = _source_of(sources, day)
        step = source.disagreements.get(day, value) if source else value
        conflict = Flaw.FALLING_TOTAL if step < 0 else Flaw.DISAGREEMENT
        for flaw, other in ((conflict, step), (Flaw.REVISION, earliest[day])):
            if other != value:
                yield Finding(
                    flaw=flaw, first=day, last=day, treatment=Treatment.NONE, raw=[value], other=other
                )
