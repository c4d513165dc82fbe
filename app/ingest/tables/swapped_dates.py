"""Judges by their spacing whether the dates of a column have day and month swapped.

A spreadsheet that expects the other order converts only the dates up to the 12th, and swaps their day and
month. Reports are evenly spaced and mostly in order, so the right reading is the more regular one.
"""

from collections import Counter
from datetime import date
from enum import Enum, auto
from itertools import pairwise

# Each different text of a column with the day that it is read as, in the file's order.
DaysByText = dict[str, date]

MONTHS = 12  # a larger number can only be a day

# The following are assumptions.
MIN_WITNESSES = 5  # dates that cannot be swapped, before their spacing counts as evidence
_SIMILAR_TRAVEL = 0.7  # two readings are as good if the shorter travel is above this share of the longer
# Where nothing else points to a swap, it must make the column this many times more regular.
_CLEAR_GAIN = 4


class Swap(Enum):
    """Whether dates had their day and month swapped."""

    NO = auto()
    YES = auto()
    UNCLEAR = auto()


def swappable(days: DaysByText, texts: list[str]) -> list[str]:
    """Those of `texts` that give another date when day and month are swapped."""
    return [text for text in texts if days[text].day <= MONTHS and days[text].day != days[text].month]


def with_swapped(days: DaysByText, texts: list[str]) -> DaysByText:
    """The column with day and month swapped in `texts`."""
    return days | {text: date(days[text].year, days[text].day, days[text].month) for text in texts}


def irregular_steps(days: DaysByText) -> int:
    """How often the step from one date to the next in the calendar is not the commonest step."""
    steps = Counter((later - earlier).days for earlier, later in pairwise(sorted(days.values())))
    return steps.total() - max(steps.values(), default=0)


def _travel(days: DaysByText) -> int:
    """The days passed over when going through the dates in the file's order, plus one so that it divides."""
    return sum(abs((later - earlier).days) for earlier, later in pairwise(days.values())) + 1


def judge_swap(days: DaysByText, texts: list[str]) -> Swap:
    """Whether a spreadsheet swapped `texts`, which are all of the column's dates in one style."""
    movable = swappable(days, texts)
    witnesses = sum(day.day > MONTHS for day in days.values())
    if not movable or not witnesses:
        return Swap.NO
    swapped = with_swapped(days, movable)
    irregular_now = irregular_steps(days)
    irregular_swapped = irregular_steps(swapped)
    travel_now = _travel(days)
    travel_swapped = _travel(swapped)

    # A style of their own for exactly the dates up to the 12th is a spreadsheet's trace.
    only_early_days = all(days[text].day <= MONTHS for text in texts)
    if only_early_days and witnesses + len(texts) == len(days):
        if irregular_swapped != irregular_now:
            return Swap.YES if irregular_swapped < irregular_now else Swap.NO
        if _SIMILAR_TRAVEL < travel_swapped / travel_now < 1 / _SIMILAR_TRAVEL:
            return Swap.UNCLEAR
        return Swap.YES if travel_swapped < travel_now else Swap.NO

    if min(witnesses, len(movable)) < MIN_WITNESSES:
        return Swap.NO
    better_ordered = _CLEAR_GAIN * travel_swapped < travel_now and irregular_swapped <= irregular_now
    better_spaced = _CLEAR_GAIN * (irregular_swapped + 1) < irregular_now
    return Swap.YES if better_ordered or better_spaced else Swap.NO
