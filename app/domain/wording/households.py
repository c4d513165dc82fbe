"""A comparison of households in words, the same on the page and from the command."""

from babel.lists import format_list

from app.domain.laboratory.household_results import HouseholdsSummary
from app.domain.laboratory.households import Area
from app.domain.language import locale
from app.domain.text import _, fixed, percent, quoted, significant

CAVEAT = _(
    "An illustration, not a forecast: the equations are a reconstruction after Tarasenko, Trusov and "
    "Shananin (2021), and the constants are not fitted to any data."
)


def exact(share: float) -> str:
    """A rate or a loss, as it was entered."""
    return percent(share, 4)


def span(years: int) -> str:
    return _("one year") if years == 1 else _("{years} years").format(years=years)


def headline(found: HouseholdsSummary, area: Area) -> str:
    before, *after = (100 * one.outcomes[area].defaults for one in found.scenarios)
    usual, low, high = (
        fixed(one, 1 if max(before, *after) >= 1 else 2) for one in (before, min(after), max(after))
    )
    if low != high:
        text = _(
            "{area}: an income loss of {loss} brings {low} to {high} defaults per 100 households "
            "over {span}, against {usual} with no pandemic."
        )
    elif after[1:]:
        text = _(
            "{area}: an income loss of {loss} brings {low} defaults per 100 households over {span} on every "
            "key-rate path, against {usual} with no pandemic."
        )
    else:
        text = _(
            "{area}: an income loss of {loss} brings {low} defaults per 100 households over {span}, "
            "against {usual} with no pandemic."
        )
    loss, years = exact(found.request.income_loss), span(found.request.years)
    return text.format(area=area.label, loss=loss, low=low, high=high, span=years, usual=usual)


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
            rate=exact(request.constants.long_run_rate)
        ),
    ]
    if request.plan and found.restriction:
        region = found.restriction.region
        source = _(
            "The loss is {days} days under restriction in the plan {plan} for {region}, "
            "times an assumed {loss} a day."
        ).format(
            days=significant(found.restriction.days, 6),
            plan=quoted(request.plan.name),
            region=region.name,
            loss=exact(request.plan.loss_per_day),
        )
        parts[:0] = [source, *[_("These data are synthetic.")] * region.synthetic]
    return " ".join(parts)


def notes(found: HouseholdsSummary) -> list[str]:
    """Where the solution departs from what was asked, or can mislead."""
    foresight = _(
        "{stratum}: solved with foresight under {names}. If those rates lasted, they would break "
        "{condition}. They know that the key rate returns to {rate} after the horizon, "
        "and that any recovery ends."
    )
    crowded = _(
        "{stratum}: over 1% reach the top tenth of the wealth grid under {names}, which caps their deposits. "
        "Raise the top of the grid."
    )
    rate = exact(found.request.constants.long_run_rate)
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
        text.format(
            stratum=stratum, condition=condition, names=format_list(names, locale=locale()), rate=rate
        )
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
