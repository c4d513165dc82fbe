"""A comparison of households in words, the same on the page and from the command."""

from collections import defaultdict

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
    """The horizon in words."""
    return _("one year") if years == 1 else _("{years} years").format(years=years)


def headline(found: HouseholdsSummary, area: Area) -> str:
    """Defaults per 100 households in one area, with the loss of income and without it."""
    # The first scenario has no pandemic, and each of the others a path of the key rate.
    before, *after = (100 * scenario.outcomes[area].defaults for scenario in found.scenarios)
    places = 1 if max(before, *after) >= 1 else 2
    usual = fixed(before, places)
    low = fixed(min(after), places)
    high = fixed(max(after), places)
    if low != high:
        text = _(
            "{area}: an income loss of {loss} brings {low} to {high} defaults per 100 households "
            "over {span}, against {usual} with no pandemic."
        )
    elif len(after) > 1:
        text = _(
            "{area}: an income loss of {loss} brings {low} defaults per 100 households over {span} on every "
            "key-rate path, against {usual} with no pandemic."
        )
    else:
        text = _(
            "{area}: an income loss of {loss} brings {low} defaults per 100 households over {span}, "
            "against {usual} with no pandemic."
        )
    loss = exact(found.request.income_loss)
    years = span(found.request.years)
    return text.format(area=area.label, loss=loss, low=low, high=high, span=years, usual=usual)


def setting(found: HouseholdsSummary) -> str:
    """What was assumed: where the loss comes from, its recovery, households' foresight and the key rate."""
    request = found.request
    parts = _source_of_loss(found)
    if months := request.recovery_months:
        parts.append(_("Income is back on its trend after {months} months.").format(months=months))
    else:
        parts.append(_("The lost income is not recovered."))
    if request.foresight:
        parts.append(_("Households foresee the rates and the recovery."))
    else:
        parts.append(_("Households expect the rates and the growth of the day to last."))
    key_rate = _("The key rate is {rate} before the loss, after the horizon and with no pandemic.")
    parts.append(key_rate.format(rate=exact(request.constants.long_run_rate)))
    return " ".join(parts)


def _source_of_loss(found: HouseholdsSummary) -> list[str]:
    """Nothing, unless the loss of income was taken from a plan."""
    plan = found.request.plan
    if not (plan and found.restriction):
        return []
    region = found.restriction.region
    source = _(
        "The loss is {days} days under restriction in the plan {plan} for {region}, "
        "times an assumed {loss} a day."
    ).format(
        days=significant(found.restriction.days, 6),
        plan=quoted(plan.name),
        region=region.name,
        loss=exact(plan.loss_per_day),
    )
    return [source, _("These data are synthetic.")] if region.synthetic else [source]


def notes(found: HouseholdsSummary) -> list[str]:
    """Where the solution departs from what was asked, or can mislead."""
    said = _notes_on_strata(found)
    request = found.request
    with_foresight = {tuple(scenario.foresight) for scenario in found.scenarios[1:]}
    if len(with_foresight) > 1:
        said.append(_("The paths differ in who has foresight. To compare the rates alone, give it to all."))
    if request.recovery_months and request.income_loss and not request.foresight:
        said.append(
            _("Without foresight, households take the recovery's fast growth to last, and overspend.")
        )
    return said


def _notes_on_strata(found: HouseholdsSummary) -> list[str]:
    """Each note is said once, and names all the scenarios that it holds for."""
    foresight = _(
        "{stratum}: solved with foresight under {names}. If those rates lasted, they would break "
        "{condition}. They know that the key rate returns to {rate} after the horizon, "
        "and that any recovery ends."
    )
    crowded = _(
        "{stratum}: over 1% reach the top tenth of the wealth grid under {names}, which caps their deposits. "
        "Raise the top of the grid."
    )
    scenario_names: dict[tuple[str, str, str], list[str]] = defaultdict(list)
    for scenario in found.scenarios:
        for stratum, condition in scenario.foresight.items():
            scenario_names[foresight, stratum.label, condition.label].append(quoted(scenario.label))
        for stratum in scenario.crowded:
            scenario_names[crowded, stratum.label, ""].append(quoted(scenario.label))
    rate = exact(found.request.constants.long_run_rate)
    return [
        wording.format(
            stratum=stratum, condition=broken, names=format_list(names, locale=locale()), rate=rate
        )
        for (wording, stratum, broken), names in scenario_names.items()
    ]
