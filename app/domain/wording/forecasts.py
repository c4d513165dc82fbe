"""A forecast in words, the same on the pages and in the terminal."""

from app.domain.calendar import Period
from app.domain.results import Forecast, ForecastSummary, Outlook, Trend
from app.domain.series import Series
from app.domain.text import _, chance, day_and_month, rough

TREND_WORDS = {
    Trend.RISING: _("Likely rising"),
    Trend.FALLING: _("Likely falling"),
    Trend.STEADY: _("About level"),
    Trend.UNCLEAR: _("Unclear"),
}
_OPENINGS = {
    Trend.RISING: _("{series} are likely rising"),
    Trend.FALLING: _("{series} are likely falling"),
    Trend.STEADY: _("{series} look about level"),
    Trend.UNCLEAR: _("{series} show no clear trend"),
}
PLACES = {
    Series.HOSPITALISED: _("hospital beds"),
    Series.ICU: _("intensive care beds"),
    Series.VENTILATED: _("ventilators"),
}


def unit(series: Series, period: Period) -> str:
    """What follows a number of this series; nothing for a level."""
    if not series.is_flow:
        return ""
    return _("a week") if period == Period.WEEK else _("a day")


def headline(summary: ForecastSummary) -> str:
    outlook = summary.outlook
    return _("{opening}: {expected}, 8 chances in 10 between {low} and {high}.").format(
        opening=_OPENINGS[outlook.trend].format(series=outlook.series.label),
        expected=_expected(outlook),
        low=rough(outlook.expected.low),
        high=rough(outlook.expected.high),
    )


def _expected(outlook: Outlook) -> str:
    if not outlook.series.is_flow:
        wording = _("about {number} on {day}")
    elif outlook.period is Period.WEEK:
        wording = _("about {number} in the week to {day}")
    else:
        wording = _("about {number} a day in the week to {day}")
    return wording.format(number=rough(outlook.expected.median), day=day_and_month(outlook.until))


def overflow_sentences(forecast: Forecast) -> list[str]:
    sentences = []
    for one in forecast.series:
        if one.overflow and one.dates:
            sentence = _("The chance of running out of {places} by {end} is {chance}").format(
                places=PLACES[one.series],
                end=day_and_month(forecast.last_day),
                chance=chance(one.overflow.chance),
            )
            if one.overflow.likely_date and one.overflow.chance >= 0.05:
                sentence += _("; if so, around {day}").format(day=day_and_month(one.overflow.likely_date))
            if one.assumed:
                sentence += _(" (on assumed severity, since this occupancy is not reported)")
            sentences.append(f"{sentence}.")
    return sentences
