"""A region's next checkpoints, from the intervals between those of its bases."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta
from fractions import Fraction
from functools import partial
from itertools import pairwise
from math import ceil

from app.domain.errors import CannotForecastError
from app.domain.laboratory.chains import GROWTH_LEVELS, LONGEST_DAYS, MIN_CASES
from app.domain.text import _, full_date, listed, quoted
from worker.numerics.models.cir.checkpoints import Course

# In the thesis a region's predecessors passed 20% about 4 to 7 days before it.
SHORTEST_LEAD_DAYS = 4
# A shorter interval or a smaller outbreak makes a ratio that is mostly chance, so such bases come last.
SHORTEST_STEADY_DAYS, MIN_STEADY_CASES = 3, 1_000
# The last level that a region has passed and those predicted after it, each with its day.
Schedule = dict[int, date]


def usual_level(target: Course) -> int:
    return 2 if target.passed(5) and not target.retrospective else 5


def known_levels(target: Course, level: int) -> list[int]:
    """The one or two last checkpoints that a prediction of `level` starts from."""
    earlier = [one for one in GROWTH_LEVELS if one > level]
    if not target.retrospective:
        if target.passed(level):
            message = _(
                "Growth in {name} has been below {level}% a day since {day}, so that is not left to predict; "
                "replay an earlier day, or start a chain at a later wave."
            )
            day = full_date(target.day(level) + timedelta(1))
            raise CannotForecastError(message.format(name=quoted(target.name), level=level, day=day))
        earlier = [one for one in earlier if target.passed(one)] or earlier[:1]
    known = earlier[-2:]
    if len({target.day(one) for one in known}) < len(known):
        raise _equal([target], *known)
    return known


def predict(target: Course, bases: Sequence[Course], level: int, midpoints: bool = False) -> Schedule:
    """Each interval is the one before it times the same ratio in the bases' mean, rounded up to days.

    A region that has passed only 20% has no interval of its own yet, and takes the bases' first one.
    """
    known = known_levels(target, level)

    def position(base: Course, one: int) -> Fraction:
        try:
            last = base.day(one)
        except CannotForecastError as error:
            message = _("{base} is not far enough ahead to be a base. {reason}")
            raise CannotForecastError(message.format(base=quoted(base.name), reason=error)) from None
        return Fraction(last.toordinal() + (base.first_crossings[one] if midpoints else last).toordinal(), 2)

    def interval(one: int) -> Fraction:
        before = GROWTH_LEVELS[GROWTH_LEVELS.index(one) - 1]
        days = sum((position(base, one) - position(base, before) for base in bases), Fraction()) / len(bases)
        if days <= 0:
            raise _equal(bases, before, one)
        return days

    last = known[-1]
    schedule = {last: target.day(last)}
    pace = (target.day(last) - target.day(known[0])).days / interval(last) if known[1:] else Fraction(1)
    for one in GROWTH_LEVELS[GROWTH_LEVELS.index(last) + 1 : GROWTH_LEVELS.index(level) + 1]:
        if (days := ceil(pace * interval(one))) > LONGEST_DAYS:
            message = _(
                "By {names}, the way down to {level}% would take over two years; choose another base."
            )
            raise CannotForecastError(message.format(names=listed(base.name for base in bases), level=one))
        schedule[one], pace, last = schedule[last] + timedelta(days), days / interval(one), one
    return schedule


def furthest(target: Course, bases: Sequence[Course], level: int, midpoints: bool = False) -> Schedule:
    """Down to `level`, and on for as long as the bases have shown the way."""
    schedule = predict(target, bases, level, midpoints)
    for further in (one for one in GROWTH_LEVELS if one < level):
        schedule = attempt(partial(predict, target, bases, further, midpoints))[0] or schedule
    return schedule


def middle(schedules: Sequence[Schedule]) -> Schedule:
    """Each level's median day; of two in the middle, the later."""
    return {level: sorted(one[level] for one in schedules)[len(schedules) // 2] for level in schedules[0]}


def attempt(make: Callable[[], Schedule]) -> tuple[Schedule | None, str | None]:
    """The schedule, or why there is none."""
    try:
        return make(), None
    except CannotForecastError as error:
        return None, str(error)


def ahead_of(target: Course, others: Mapping[str, Course], level: int) -> list[str]:
    """Those that passed 20% earlier and can predict `level`; the nearest predecessor comes first."""
    known_levels(target, level)
    leads = {
        code: lead
        for code, base in others.items()
        if (lead := base.lead_over(target) or 0) > 0
        and base.total >= MIN_CASES
        and attempt(partial(predict, target, [base], level))[0]
    }
    if not leads:
        message = _(
            "No region is ahead of {name}: of the {number} compared, none passed 20% before it and has since "
            "passed each level down to {level}%, on different days."
        )
        if not others:
            message = _("No region is ahead of {name}: there is no other with cases of its disease.")
        raise CannotForecastError(message.format(name=quoted(target.name), number=len(others), level=level))

    def rank(code: str) -> tuple[bool, bool, int, float]:
        base = others[code]
        days = [base.day(one) for one in GROWTH_LEVELS if one >= level]
        hasty = any((later - earlier).days < SHORTEST_STEADY_DAYS for earlier, later in pairwise(days))
        return (
            hasty or base.total < MIN_STEADY_CASES,
            leads[code] < SHORTEST_LEAD_DAYS,
            leads[code],
            -base.total,
        )

    return sorted(leads, key=rank)


def _equal(courses: Sequence[Course], before: int, after: int) -> CannotForecastError:
    message = _(
        "The {before}% and {after}% checkpoints of {names} fall on the same day, so there is no interval "
        "between them to scale."
    )
    return CannotForecastError(
        message.format(before=before, after=after, names=listed(one.name for one in courses))
    )
