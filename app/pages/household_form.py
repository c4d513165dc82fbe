"""A request about households as the fields of a form, and back. Each is named by its place there."""

from collections.abc import Mapping
from typing import Any

from app.domain.amounts import PERCENT, Within, amount_fields
from app.domain.laboratory.households import (
    KEY_RATES,
    MAX_PATHS,
    MAX_YEARS,
    HouseholdConstants,
    HouseholdsRequest,
    PlanLoss,
    Stratum,
    StratumSettings,
)
from app.domain.text import as_typed

QUARTERS = range(4 * MAX_YEARS)
# An assumption to start from: 50 days of restriction then cost the default loss of 10%.
LOSS_PER_DAY = 0.002
LIMITS = {
    "request": amount_fields(HouseholdsRequest),
    "plan": amount_fields(PlanLoss),
    "stratum": amount_fields(StratumSettings),
    "constants": amount_fields(HouseholdConstants),
}


def fields_of(request: HouseholdsRequest) -> dict[str, str]:
    """A quarter's rate is shown only where it changes."""
    plan = request.plan
    fields = {
        "years": str(request.years),
        "income_loss": _shown(request.income_loss, LIMITS["request"]["income_loss"]),
        "recovery_months": str(request.recovery_months or ""),
        "foresight": "yes" if request.foresight else "",
        "plan": f"{plan.comparison}:{plan.name}" if plan else "",
        "plan.loss_per_day": _shown(
            plan.loss_per_day if plan else LOSS_PER_DAY, LIMITS["plan"]["loss_per_day"]
        ),
    }
    for index, path in enumerate(request.paths):
        fields[f"paths.{index}.name"] = path.name
        for quarter, rate in enumerate(path.rates):
            if not quarter or rate != path.rates[quarter - 1]:
                fields[f"paths.{index}.rates.{quarter}"] = _shown(rate, KEY_RATES)
    owners = {
        "constants": request.constants,
        **{f"strata.{name}": one for name, one in request.strata.items()},
    }
    for place, owner in owners.items():
        for name, limits in amount_fields(type(owner)).items():
            fields[f"{place}.{name}"] = _shown(getattr(owner, name), limits)
    return fields


def closed_up(form: Mapping[str, Any]) -> dict[str, str]:
    """With the paths renumbered over any that were removed, so that a refusal names the right field."""
    typed = {name: value.strip() for name, value in form.items() if isinstance(value, str)}
    fields = {name: value for name, value in typed.items() if not name.startswith("paths.")}
    for new, old in enumerate(index for index in range(MAX_PATHS) if f"paths.{index}.name" in typed):
        for part in ("name", *(f"rates.{quarter}" for quarter in QUARTERS)):
            fields[f"paths.{new}.{part}"] = typed.get(f"paths.{old}.{part}", "")
    return fields


def request_of(fields: Mapping[str, str]) -> HouseholdsRequest:
    def numbers(place: str, kind: str) -> dict[str, float | str]:
        return {
            name: _number(fields[place + name], limits)
            for name, limits in LIMITS[kind].items()
            if place + name in fields
        }

    comparison, _colon, name = fields.get("plan", "").partition(":")
    loss = (
        {"plan": {"comparison": comparison, "name": name, **numbers("plan.", "plan")}}
        if comparison
        else numbers("", "request")
    )
    paths = [
        {"name": fields[f"paths.{index}.name"], "rates": _rates(fields, index)}
        for index in range(MAX_PATHS)
        if f"paths.{index}.name" in fields
    ]
    return HouseholdsRequest.model_validate(
        {
            "years": fields.get("years"),
            "recovery_months": fields.get("recovery_months") or None,
            "foresight": bool(fields.get("foresight")),
            "paths": paths,
            "strata": {stratum: numbers(f"strata.{stratum}.", "stratum") for stratum in Stratum},
            "constants": numbers("constants.", "constants"),
            **loss,
        }
    )


def _rates(fields: Mapping[str, str], index: int) -> list[float | str]:
    """An empty quarter keeps the rate before it."""
    typed = [fields[f"paths.{index}.rates.{quarter}"] for quarter in QUARTERS]
    rates = [_number(typed[0], KEY_RATES)]
    for text in typed[1 : max((quarter + 1 for quarter in QUARTERS if typed[quarter]), default=0)]:
        rates.append(_number(text, KEY_RATES) if text else rates[-1])
    return rates


def _shown(value: float, limits: Within) -> str:
    return f"{value * (100 if limits.unit == PERCENT else 1):.12g}"


def _number(text: str, limits: Within) -> float | str:
    """What is not a number stays as typed, and is refused at its field."""
    try:
        number = float(as_typed(text))
    except ValueError:
        return text
    return round(number / 100, 14) if limits.unit == PERCENT else number
