"""Comparisons in words, the same on the pages and in the terminal. Ranges hold 8 runs in 10."""

from collections.abc import Callable

from app.domain.models import DEFAULT_MODEL, MODELS
from app.domain.planning.comparisons import Cell, ComparisonSummary, Outcome, PlanOutcomes, Search, Timing
from app.domain.planning.plans import BASELINE, Baseline
from app.domain.series import Series
from app.domain.text import _, chance, day_and_month, full_date, money, quoted, rough
from app.domain.wording.forecasts import PLACES

Words = Callable[[float], str]

# The scarcest first: a sentence names the first of these that has a capacity.
_SCARCE = (Series.ICU, Series.HOSPITALISED, Series.VENTILATED)

BASELINE_WORDS = {
    Baseline.FORECAST: _("against the forecast"),
    Baseline.HELD: _("against Rt held"),
}


def plan_label(name: str) -> str:
    """A plan's name as it is shown; the baseline's is translated."""
    return _("No change") if name == BASELINE else name


def span(low: float, high: float, words: Words = rough) -> str:
    """A range, or one number if both ends read the same."""
    first = words(low)
    last = words(high)
    return first if first == last else _("{low} to {high}").format(low=first, high=last)


def signed(value: float, words: Words = rough) -> str:
    """A difference with its sign, unless it reads as zero."""
    size = words(abs(value))
    if size == "0":
        return size
    return f"+{size}" if value > 0 else f"\N{MINUS SIGN}{size}"


def signed_span(low: float, high: float, words: Words = rough) -> str:
    """A range of differences, each with its sign."""
    first = signed(low, words)
    last = signed(high, words)
    # Worded apart from `span`, which a translation may join with a dash.
    return first if first == last else _("{lowest} to {highest}").format(lowest=first, highest=last)


def baseline_sentence(summary: ComparisonSummary) -> str:
    """What happens without new measures, and whose figures these are if not the default model's."""
    sentence = _baseline_figures(summary)
    if summary.request.model == DEFAULT_MODEL:
        return sentence
    whose = _("These figures are from the model {model}; the region's usual forecast is the ensemble's.")
    return sentence + " " + whose.format(model=quoted(MODELS[summary.request.model].title))


def _baseline_figures(summary: ComparisonSummary) -> str:
    """Where Rt is held, the forecast's figures stand beside the baseline's."""
    if summary.request.baseline is Baseline.FORECAST:
        likely = _("On the likely course, which is the forecast, there would be {deaths} deaths by {day}")
        return _course_sentence(likely, summary, summary.plans[0])
    held = _("If nobody reacts and Rt stays where it is, there would likely be {deaths} deaths by {day}")
    sentence = _course_sentence(held, summary, summary.plans[0])
    if not summary.forecast:
        return sentence + " " + _("That is an assumption, not a forecast.")
    beside = _("That is a stress case: the forecast has {deaths} deaths by {day}")
    if summary.rt.median < 1:
        beside = _("With Rt below 1 that is the hopeful case: the forecast has {deaths} deaths by {day}")
    return sentence + " " + _course_sentence(beside, summary, summary.forecast)


def _course_sentence(opening: str, summary: ComparisonSummary, course: PlanOutcomes) -> str:
    deaths = course.outcomes[Outcome.DEATHS].level
    sentence = opening.format(deaths=span(deaths[0.1], deaths[0.9]), day=day_and_month(summary.last_day))
    if series := _scarcest(course):
        clause = _(", and the chance of running out of {places} is {chance}")
        sentence += clause.format(places=PLACES[series], chance=chance(course.overflow[series].chance))
    return f"{sentence}."


def verdict(summary: ComparisonSummary, plan: PlanOutcomes) -> str:
    """What a plan does to deaths and to the risk of passing capacity. It follows the plan's name."""
    day = day_and_month(summary.last_day)
    infections = plan.outcomes[Outcome.INFECTIONS].difference or {}
    deaths = plan.outcomes[Outcome.DEATHS].difference or {}
    if not any([*infections.values(), *deaths.values()]):
        asked = next(given for given in summary.request.plans if given.name == plan.name)
        starts = [measure.start for measure in asked.measures]
        if starts and all(start and start > summary.last_day for start in starts):
            return _("starts after {day}, the last day compared.").format(day=full_date(summary.last_day))
        return _("changes nothing by {day}.").format(day=day)
    sentence = _("{change} by {day}").format(change=deaths_change(deaths[0.1], deaths[0.9]), day=day)
    if series := _scarcest(plan):
        before = summary.plans[0].overflow[series].chance
        after = plan.overflow[series].chance
        if chance(before) == chance(after):
            clause = _(", and leaves the chance of running out of {places} at {after}")
        elif after < before:
            clause = _(", and cuts the chance of running out of {places} from {before} to {after}")
        else:
            clause = _(", and raises the chance of running out of {places} from {before} to {after}")
        sentence += clause.format(places=PLACES[series], before=chance(before), after=chance(after))
    return f"{sentence}."


def postponed_sentence(summary: ComparisonSummary) -> str:
    """The warning for a plan that may only put infections off past the horizon."""
    wording = _(
        "The wave is not over under this plan, so part of what it prevents may only be put off past {day}."
    )
    return wording.format(day=day_and_month(summary.last_day))


def timing_sentence(timing: Timing) -> str:
    """What starting the plan a week later does to deaths."""
    later = [cell for cell in delays(timing) if cell.start > timing.planned_start]
    name = quoted(timing.request.plans[0].name)
    if not later:
        return _("{name} starts too late to try a delay within the horizon.").format(name=name)
    change = later[0].against_planned[Outcome.DEATHS]
    return _("Starting {name} a week later, on {start}, {change} by {day}.").format(
        name=name,
        start=day_and_month(later[0].start),
        change=deaths_change(change.low, change.high),
        day=day_and_month(timing.last_day),
    )


def delays(timing: Timing) -> list[Cell]:
    """The cells of a timing map that differ from the plan only in their start."""
    return [cell for cell in timing.cells if cell.strength == 1]


def search_sentence(search: Search) -> str:
    """The cheapest plan that meets the limit; without a limit, what spending can achieve."""
    limit = search.request.limit
    if limit is None and len(search.front) == 1:
        return _("No use of these measures was found that lowers deaths.")
    if limit is None:
        cheapest = search.front[0].outcomes
        dearest = search.front[-1].outcomes
        return _(
            "Spending up to {cost} lowers the likeliest number of deaths by {day} from {most} to {fewest}."
        ).format(
            cost=money(dearest[Outcome.COST].median),
            day=day_and_month(search.last_day),
            most=rough(cheapest[Outcome.DEATHS].median),
            fewest=rough(dearest[Outcome.DEATHS].median),
        )
    goal = _("the chance of running out of {places} within {limit}").format(
        places=PLACES[limit.series], limit=f"{100 * limit.chance:g}%"
    )
    if search.chosen is None:
        lowest = min(point.overflow[limit.series] for point in search.front)
        wording = _("No plan was found that keeps {goal}; the lowest with these measures is {chance}.")
        return wording.format(goal=goal, chance=chance(lowest))
    point = search.front[search.chosen]
    wording = _(
        "The cheapest plan found that keeps {goal} costs {cost}. On fresh runs, that chance is {chance}."
    )
    if not any(measure.strength for measure in point.plan.measures):
        wording = _("No new measure is needed to keep {goal}: on fresh runs it is {chance}.")
    return wording.format(
        goal=goal,
        cost=money(point.outcomes[Outcome.COST].median),
        chance=chance(point.overflow[limit.series]),
    )


def _scarcest(plan: PlanOutcomes) -> Series | None:
    return next((series for series in _SCARCE if series in plan.overflow), None)


def deaths_change(low: float, high: float) -> str:
    """A range of differences in deaths, as a phrase that starts with its verb."""
    # The halves are where a number of deaths rounds to the next whole one.
    if max(-low, high) < 1.5:
        return _("likely changes deaths by one at most")
    if high < 0.5:
        return _("likely prevents {deaths} deaths").format(deaths=span(max(-high, 0), -low))
    if low > -0.5:
        return _("likely adds {deaths} deaths").format(deaths=span(max(low, 0), high))
    return _("could go either way, from {fewer} fewer to {more} more deaths").format(
        fewer=rough(-low), more=rough(high)
    )


def option_name(index: int) -> str:
    """The name of a plan that a search found, from its index in the front."""
    return _("Option {number}").format(number=index + 1)
