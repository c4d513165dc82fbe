"""One forecast of one region."""

from collections.abc import Sequence
from dataclasses import fields
from datetime import date

from app.domain.errors import CannotForecastError
from app.domain.jobs import Job, Product
from app.domain.models import MODELS
from app.domain.notes import Caveat, Note
from app.domain.regions import Region
from app.domain.requests import ForecastRequest
from app.domain.results import AssumedValue, Forecast, ForecastSummary
from app.domain.series import COURSE, Vintage
from app.domain.text import _, full_date
from app.services.context import Context
from app.services.forecasts import population_of
from app.services.regions import seen_as_of, vintages_of
from app.services.runs import pack
from worker.numerics.bands import interval
from worker.numerics.describe import capacity_notes, describe_series, past_rt
from worker.numerics.history import History
from worker.numerics.models import run_model
from worker.numerics.outlook import outlook
from worker.numerics.usable import FEWEST_DAYS
from worker.tasks import Progress


def run(context: Context, job: Job, progress: Progress) -> Product:
    region, request = job.regions[0], ForecastRequest.model_validate(job.request)
    history, notes = history_as_of(region, vintages_of(context, region), request.as_of)
    progress(0.1)
    task, projection = run_model(history, request, lambda share: progress(0.1 + 0.7 * share))
    progress(0.8)
    summary = ForecastSummary(
        region=region,
        request=request,
        origin=history.origin,
        data_end=history.data_end,
        outlook=outlook(task, projection),
        notes=[*notes, *task.usable.notes, *projection.notes, *capacity_notes(task, region)],
        repaired=task.usable.repaired,
    )
    forecast = Forecast(
        **dict(summary),
        series=describe_series(task, projection, region, request.horizon),
        past_rt=past_rt(task, projection),
        attack_rate=None if projection.attack_rate is None else interval(projection.attack_rate),
        assumptions=assumptions(region, request.model),
    )
    return Product(summary, pack(forecast), current=request.as_of is None, standard=request.is_standard)


def history_as_of(
    region: Region, vintages: Sequence[Vintage], day: date | None
) -> tuple[History, list[Note]]:
    """All that a forecast from `day` may see; without one, everything up to the last day of data."""
    if region.data_end is None:
        raise CannotForecastError(_("There are no cases, deaths or hospital figures to forecast from."))
    observations, stood_in = seen_as_of(vintages, day)
    if day and not observations:
        first = min(vintage.date for vintage in vintages if vintage.series in COURSE)
        message = _("There are no data as of {day}; they begin on {first}.")
        raise CannotForecastError(message.format(day=full_date(day), first=full_date(first)))
    if day and len(observations) < FEWEST_DAYS < len({one[:2] for one in vintages if one.date <= day}) / 4:
        message = _("Only {number} values were known by {day}; one without as_of is known from its import.")
        raise CannotForecastError(message.format(number=len(observations), day=full_date(day)))
    history = History.of(
        observations, day or region.data_end, population_of(region), region.disease, region.overrides
    )
    return history, [Note(code=Caveat.CURRENT_VALUES)] if stood_in else []


def assumptions(region: Region, model: str) -> list[AssumedValue]:
    if not MODELS[model].uses_preset:
        return []
    preset = region.disease.preset
    named = {field.name: getattr(preset, field.name) for field in fields(preset) if field.name != "title"}
    return [AssumedValue(name=name, value=one.value, source=one.source) for name, one in named.items()]
