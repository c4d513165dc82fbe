"""Plans to start from. Every effect is our assumption, so each is a range.

The first three are those of Krivorotko and Kabanikhin (2021) for Novosibirsk, as far from the origin as
theirs were from 16 October 2021.
"""

from datetime import date, timedelta
from typing import Any

from app.domain.models import DEFAULT_MODEL
from app.domain.planning.measures import (
    Contacts,
    Imports,
    Setting,
    Trigger,
    example_measures,
)
from app.domain.planning.plans import Plan, Shares
from app.domain.series import Series
from app.domain.text import _

OPENING_PLANS = 3
SHARES = Shares(household=(0.25, 0.35), school=(0.08, 0.16), work=(0.15, 0.25), community=(0.3, 0.46))
_SOME, _HALF, _CLOSED, _LIFTED = (0.3, 0.5), (0.4, 0.6), (0.9, 1.0), (-0.3, -0.1)
_LOCKDOWN = {"school": _CLOSED, "work": _HALF, "community": _HALF}
# Long enough for the deaths that the later lockdown prevents to show.
TIMING_HORIZON = 90
# Where neither capacity nor occupancy is known, the circuit breaker trips at this many in intensive care.
_ICU_PER_PERSON = 5 / 100_000


def lockdown_now_or_later(origin: date) -> list[Plan]:
    """The same two weeks of lockdown, from the day after the origin and from two weeks on."""

    def lockdown(name: str, first: int) -> Plan:
        when = {"start": origin + timedelta(first), "end": origin + timedelta(first + 13)}
        return Plan(name=name, measures=tuple(_fewer(when, **_LOCKDOWN)))

    return [lockdown(_("Lockdown now"), 1), lockdown(_("Lockdown in two weeks"), 15)]


def _fewer(when: dict[str, Any], **reductions: tuple[float, float]) -> list[Contacts]:
    return [Contacts(setting=Setting(name), reduction=share, **when) for name, share in reductions.items()]


def preset_plans(
    origin: date,
    population: int,
    icu_places: int | None,
    icu_patients: float | None,
    model: str = DEFAULT_MODEL,
) -> list[Plan]:
    def days(first: int, last: int | None = None) -> dict[str, Any]:
        return {"start": origin + timedelta(first), "end": last and origin + timedelta(last)}

    on = (
        0.6 * icu_places
        if icu_places
        else 1.5 * icu_patients
        if icu_patients
        else population * _ICU_PER_PERSON
    )
    breaker = {"trigger": Trigger(series=Series.ICU, on=max(round(on), 2), off=max(round(on * 2 / 3), 1))}
    examples = {one.kind: one.model_copy(update=days(3)) for one in example_measures(population)}
    measures: dict[str, list[Any]] = {
        _("Entry passes"): _fewer(days(9), community=_SOME),
        _("Non-working days"): [
            *_fewer(days(14, 22), work=_SOME, school=_SOME),
            Imports(multiple=(1.5, 2.5), **days(23, 25)),
        ],
        _("Lockdown"): _fewer(days(14, 29), **_LOCKDOWN),
        _("School closure"): _fewer(days(3, 23), school=_CLOSED),
        _("Masks"): [examples["masks"]],
        _("Vaccination campaign"): [examples["vaccination"]],
        _("Lifting today's measures"): _fewer(days(3), work=_LIFTED, community=_LIFTED),
        _("New variant"): [examples["variant"].model_copy(update=days(1))],
        _("Circuit breaker"): _fewer(breaker, **_LOCKDOWN),
        _("Test and trace"): [examples["testing"], examples["tracing"]],
        _("Shielding the old"): [examples["shielding"]],
        _("Vaccinating the oldest first"): [examples["vaccination_oldest_first"]],
    }
    plans = [Plan(name=name, measures=tuple(listed)) for name, listed in measures.items()]
    return [plan for plan in plans if plan.suits(model)]
