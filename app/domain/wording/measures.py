"""What a measure does and when, in words."""

from pydantic import BaseModel

from app.domain.amounts import amount_fields
from app.domain.planning.measures import Measure
from app.domain.text import _, day_and_month, joined, rough


def amounts_in_words(owner: BaseModel) -> str:
    """The amounts that a measure or the shares of transmission were given, like "reduction 30 to 50%"."""
    parts = []
    for name, limits in amount_fields(type(owner)).items():
        amount = getattr(owner, name)
        if amount is not None:
            parts.append(limits.label.lower() + " " + limits.in_words(amount))
    return joined(", ", parts)


def timing_in_words(measure: Measure) -> str:
    """When a measure is in force: its dates and its trigger, or "throughout"."""
    parts = []
    if measure.start:
        parts.append(_("from {day}").format(day=day_and_month(measure.start)))
    if measure.end:
        parts.append(_("to {day}").format(day=day_and_month(measure.end)))
    if trigger := measure.trigger:
        wording = _("when {series} reach {on}, until they fall below {off}")
        series = trigger.series.label.lower()
        parts.append(wording.format(series=series, on=rough(trigger.on), off=rough(trigger.off)))
    return joined(" ", parts) or _("throughout")
