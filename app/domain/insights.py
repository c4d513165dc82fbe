"""Growth, changes, alerts, track records and groups in words."""

from app.domain.calendar import Period
from app.domain.groups import GroupForecast
from app.domain.models import MODELS
from app.domain.records import Scored
from app.domain.results import Alert, Forecast, Growth
from app.domain.sentences import unit
from app.domain.series import Series
from app.domain.text import _, day_and_month, rough

ALERT_WORDS = {
    Alert.GROWTH: _("Growth likely"),
    Alert.CAPACITY: _("Capacity at risk"),
    Alert.ABOVE_BAND: _("Above the last forecast"),
    Alert.BELOW_BAND: _("Below the last forecast"),
}
STEP_WORDS = {"revisions": _("Revisions"), "new_days": _("New days"), "settings": _("Settings")}
# Smaller differences are within what another seed would give.
NOTICEABLE = 0.02
LONGEST_DOUBLING_DAYS = 120


def model_title(name: str) -> str:
    return MODELS[name].title if name in MODELS else name


def pace(growth: Growth) -> str:
    days = growth.doubling_days
    if days is None or abs(days) > LONGEST_DOUBLING_DAYS:
        return _("No clear pace")
    return (_("Doubling in {days} days") if days > 0 else _("Halving in {days} days")).format(
        days=rough(abs(days))
    )


def change_sentence(forecast: Forecast) -> str:
    change, outlook = forecast.change, forecast.outlook
    if change is None:
        return ""
    when = (_("the week to {day}") if outlook.series.is_flow else "{day}").format(
        day=day_and_month(outlook.until)
    )
    now, least = (
        f"{change.in_words(change.now)} {unit(outlook.series, outlook.period)}".strip(),
        max(NOTICEABLE * change.before, 0.5),
    )
    steps = {name: step for name in STEP_WORDS if abs(step := getattr(change, name)) >= least}
    parts = [
        (_("{cause} added {size}") if step > 0 else _("{cause} took off {size}")).format(
            cause=STEP_WORDS[name].lower(), size=change.in_words(abs(step))
        )
        for name, step in steps.items()
    ]
    if abs(change.now - change.before) < least:
        opening = _("For {when}, the forecast has stayed at about {now}")
    else:
        opening = _("For {when}, the forecast has gone from {before} to {now}")
    sentence = opening.format(when=when, before=change.in_words(change.before), now=now)
    return f"{sentence}: {', '.join(parts)}." if parts else f"{sentence}."


def against_baseline(ratio: float | None) -> str:
    if ratio is None or abs(ratio - 1) < 0.05:
        return _("about as well as the baseline")
    wording = (
        _("{percent}% better than the baseline") if ratio < 1 else _("{percent}% worse than the baseline")
    )
    return wording.format(percent=round(100 * abs(1 - ratio)))


def record_sentence(record: Scored, model: str, series: Series) -> str:
    overall, next_week = record.standing(model, series), record.standing(model, series, weeks_ahead=1)
    wording = _(
        "{series}: {model} scored {verdict}. "
        "A week ahead, the 90% band held {held} of the last {times} times."
    )
    return wording.format(
        series=series.label,
        model=model_title(model),
        verdict=against_baseline(overall.against_baseline),
        held=next_week.held_90,
        times=next_week.forecasts,
    )


def contest_sentence(scored: Scored, team: str, model: str, series: Series) -> str:
    theirs, ours = (scored.standing(name, series).against_baseline or 1 for name in (team, model))
    verdict = (
        _("about as well as")
        if abs(ours / theirs - 1) < 0.03
        else _("{percent}% better than")
        if ours < theirs
        else _("{percent}% worse than")
    )
    return _("{series}: on {number} forecasts, {model} scored {verdict} {team}.").format(
        series=series.label,
        number=f"{scored.standing(team, series).forecasts:,}",
        model=model_title(model),
        verdict=verdict.format(percent=round(100 * abs(ours / theirs - 1))),
        team=team,
    )


def group_sentence(group: GroupForecast) -> str:
    one = group.leading
    low, median, high = (rough(one.quantiles[level][group.reference]) for level in (0.1, 0.5, 0.9))
    weekly = one.series.is_flow and one.period is Period.WEEK
    when = (_("in the week to {day}") if weekly else _("on {day}")).format(
        day=day_and_month(one.dates[group.reference])
    )
    wording = _(
        "{series} in all {number} together: about {median} {when}, 8 chances in 10 between {low} and {high}."
    )
    return wording.format(
        series=one.series.label, number=len(group.members), median=median, when=when, low=low, high=high
    )
