"""One forecast of one region."""

from dataclasses import fields

from app.domain.alerts import alerts_of
from app.domain.jobs import Job, Product
from app.domain.models import MODELS
from app.domain.regions import Region
from app.domain.requests import ForecastRequest
from app.domain.results import AssumedValue, Forecast, ForecastSummary
from app.services.context import Context
from app.services.forecasts import previous_run, read_forecast
from app.services.runs import pack
from worker.numerics.summaries.bands import forecast_bands, interval
from worker.numerics.summaries.describe import (
    capacity_notes,
    describe_series,
    past_rt,
    rt_from_counts,
    weekly_bands,
)
from worker.numerics.summaries.hindsight import late_notes, record_notes
from worker.numerics.summaries.outlook import outlook, smooth_medians
from worker.tasks import Progress
from worker.tasks.changes import change_since
from worker.tasks.inputs import Inputs


def run(context: Context, job: Job, progress: Progress) -> Product:
    region, request = job.regions[0], ForecastRequest.model_validate(job.request)
    inputs = Inputs.of(context, job)
    made = inputs.forecast(region, request.as_of, request, lambda share: progress(0.02 + 0.9 * share))
    task, projection = made.task, made.projection
    progress(0.92)
    series = describe_series(task, projection, region, request)
    notes = [*made.notes, *task.usable.notes, *projection.notes, *capacity_notes(task, region)]
    forecast = Forecast(
        region=region,
        request=request,
        origin=task.history.origin,
        data_end=task.history.data_end,
        outlook=outlook(task, projection),
        notes=[*notes, *late_notes(series), *record_notes(task, projection)],
        repaired=task.usable.repaired,
        series=series,
        past_rt=past_rt(task, projection),
        counted_rt=rt_from_counts(task),
        attack_rate=None if projection.attack_rate is None else interval(projection.attack_rate),
        assumptions=assumptions(region, request.model),
        weekly=weekly_bands(task, projection, request.horizon),
        smooth=smooth_medians(task, projection),
        weights=dict(projection.weights),
        peers=made.peers,
        agents=projection.agents,
    )
    if other := MODELS[request.model].beside:
        second = inputs.forecast(
            region, request.as_of, request.model_copy(update={"model": other}), lambda _share: None
        )
        found = forecast_bands(second.task, second.projection, request.horizon)
        forecast.second_opinion = [bands for bands in found if bands.series in task.usable.reports]
    earlier = previous_run(context, job) if request.is_standard else None
    previous = read_forecast(context, earlier) if earlier else None
    forecast.alerts = alerts_of(forecast, previous)
    if earlier and previous:
        forecast.change = change_since(inputs, earlier.id, previous, forecast)
    summary = ForecastSummary(**{name: getattr(forecast, name) for name in ForecastSummary.model_fields})
    return Product(summary, pack(forecast), current=request.as_of is None, standard=request.is_standard)


def assumptions(region: Region, model: str) -> list[AssumedValue]:
    if not MODELS[model].uses_preset:
        return []
    preset = region.disease.preset
    named = {field.name: getattr(preset, field.name) for field in fields(preset) if field.name != "title"}
    return [AssumedValue(name=name, value=one.value, source=one.source) for name, one in named.items()]
