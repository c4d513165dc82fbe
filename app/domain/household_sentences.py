"""A comparison of households in words, the same on the page and from the command."""

from babel.lists import format_list

from app.domain.household_results import HouseholdsSummary
from app.domain.households import Area
from app.domain.text import LOCALE, _, quoted

CAVEAT = _(
    "An illustration, not a forecast: the equations are a reconstruction after Tarasenko, Trusov and "
    "Shananin (2021), and the constants are not fitted to any data."
)


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def span(years: int) -> str:
    return _("one year") if years == 1 else _("{years} years").format(years=years)


def headline(found: HouseholdsSummary, area: Area) -> str:
    defaults = [100 * one.outcomes[area].defaults for one in found.scenarios]
    usual, *others = (f"{one:.{1 if max(defaults) >= 1 else 2}f}" for one in defaults)
    low, high = min(others, key=float), max(others, key=float)
    return _(
        "After an income loss of {loss}, the {area} see {defaults} defaults per 100 households over {span}"
        "{alike}, against {usual} with no pandemic."
    ).format(
        loss=percent(found.request.income_loss),
        area=area.label.lower(),
        defaults=low if low == high else _("{low} to {high}").format(low=low, high=high),
        span=span(found.request.years),
        alike=_(" on every key-rate path") if low == high and others[1:] else "",
        usual=usual,
    )


def setting(found: HouseholdsSummary) -> str:
    request, months = found.request, found.request.recovery_months
    parts = [
        _("Income is back on its trend after {months} months.").format(months=months)
        if months
        else _("The lost income is not recovered."),
        _("Households foresee the rates and the recovery.")
        if request.foresight
        else _("Households expect the rates and the growth of the day to last."),
        _("The key rate is {rate} before the loss, after the horizon and with no pandemic.").format(
            rate=percent(request.constants.long_run_rate)
        ),
    ]
    if request.plan and found.restriction:
        region = found.restriction.region
        source = _(
            "The loss is {days:g} days under restriction in the plan {plan} for {region}{synthetic}, "
            "times an assumed {loss} a day."
        ).format(
            days=found.restriction.days,
            plan=quoted(request.plan.name),
            region=region.name,
            synthetic=_(" (synthetic data)") if region.synthetic else "",
            loss=percent(request.plan.loss_per_day),
        )
        parts.insert(0, source)
    return " ".join(parts)


def notes(found: HouseholdsSummary) -> list[str]:
    """Where the solution departs from what was asked, or can mislead."""
    foresight = _(
        "{stratum}: solved with foresight under {names}. If those rates lasted, they would break "
        "{condition}. They know that the key rate returns to {rate} after the horizon{recovery}."
    )
    crowded = _(
        "{stratum}: over 1% reach the top tenth of the wealth grid under {names}, which caps their deposits. "
        "Raise the top of the grid."
    )
    common = {
        "rate": percent(found.request.constants.long_run_rate),
        "recovery": _(", and that the recovery ends") if found.request.recovery_months else "",
    }
    held: dict[tuple[str, str, str], list[str]] = {}
    for scenario in found.scenarios:
        for key in (
            *(
                (foresight, stratum.label, condition.label)
                for stratum, condition in scenario.foresight.items()
            ),
            *((crowded, stratum.label, "") for stratum in scenario.crowded),
        ):
            held.setdefault(key, []).append(quoted(scenario.label))
    said = [
        text.format(stratum=stratum, condition=condition, names=format_list(names, locale=LOCALE), **common)
        for (text, stratum, condition), names in held.items()
    ]
    request, paths = found.request, found.scenarios[1:]
    if len({tuple(one.foresight) for one in paths}) > 1:
        said.append(_("The paths differ in who has foresight. To compare the rates alone, give it to all."))
    if request.recovery_months and request.income_loss and not request.foresight:
        said.append(
            _("Without foresight, households take the recovery's fast growth to last, and overspend.")
        )
    return said
