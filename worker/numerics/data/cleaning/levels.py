"""Stretches at a level that the series cannot have reached, as when a file's columns shift."""

import numpy as np

from app.domain.intake.quality import PROBATION_DAYS, Flaw
from worker.numerics.arrays import Flags, Floats, Integers
from worker.numerics.data.cleaning.ledger import Ledger

# An occupancy jumps if it changes by this factor overnight; until it comes back, only by the second.
JUMP, UNCONFIRMED_JUMP = 1.5, 2
# A real outbreak has lifted daily cases 11 times overnight; a running total in their place does far more.
FLOW_JUMP = 20
# An epidemic can grow by this much, on the log scale, in each day without a report.
FASTEST_GROWTH = 0.15
# A jump is also this many times both the usual step and the noise of counting.
UNUSUAL = 5
REPORTS_USED, MIN_STEPS = 14, 5
# From fewer than this, a jump may be the start of an outbreak or of reporting.
SMALLEST_BASE = 10
LONGEST_STRETCH_DAYS = 90
# A series that has been back for this long is back for good.
SETTLED_DAYS = 7


def drop_impossible_levels(ledger: Ledger) -> None:
    """Of an occupancy, leave out what lies between a jump and the jump back, and doubt a new level."""
    days = ledger.days
    patients = ledger.total[days]
    levels, sizes, resume = np.log1p(patients), _jump_sizes(days, patients), 0
    for start in np.flatnonzero(sizes).tolist():
        if start < resume or ledger.track.kept[days[start]]:
            continue
        away, came_back = _follow(days, levels, sizes > 0, start)
        if came_back:
            ledger.leave_out(days[away], Flaw.IMPOSSIBLE_LEVEL)
            resume = away[-1] + 2
        elif patients[start - 1] >= SMALLEST_BASE and sizes[start] > np.log(UNCONFIRMED_JUMP):
            resume = len(days) if _doubt(ledger, days[away], sizes[start]) else resume


def drop_impossible_flows(ledger: Ledger) -> None:
    """A flow is so noisy that a stretch counts only if all of it dwarfs every report around it."""
    days = ledger.days
    rates = ledger.total[days] / ledger.span[days]
    if len(days) <= REPORTS_USED:
        return
    highest = np.lib.stride_tricks.sliding_window_view(rates[:-1], REPORTS_USED).max(axis=1)
    for index in np.flatnonzero((rates[REPORTS_USED:] > FLOW_JUMP * highest) & (highest >= SMALLEST_BASE)):
        start = index + REPORTS_USED
        stop = start + np.r_[rates[start:] > FLOW_JUMP * highest[index], False].argmin()
        away, after = days[start:stop], rates[stop : stop + REPORTS_USED]
        # Fewer than three are dumps, and weekly counts can really grow this fast.
        if len(away) < 3 or ledger.track.kept[away[0]] or ledger.span[away[0]] >= 7:
            continue
        if not len(after):
            _doubt(ledger, away, np.log(FLOW_JUMP))
        elif rates[start:stop].min() > FLOW_JUMP * after.max() and np.ptp(away) <= LONGEST_STRETCH_DAYS:
            ledger.leave_out(away, Flaw.IMPOSSIBLE_LEVEL)


def _doubt(ledger: Ledger, away: Integers, jump: float) -> bool:
    """Leave out a new level, unless it has lasted, or has moved by half the `jump` as an epidemic would."""
    first, last = np.log1p(ledger.total[away[[0, -1]]] / ledger.span[away[[0, -1]]])
    if ledger.days[-1] - away[0] >= PROBATION_DAYS:
        ledger.note(away[:1], Flaw.LASTING_JUMP)
    elif abs(last - first) < jump / 2:
        ledger.leave_out(away, Flaw.NEW_LEVEL)
        return True
    return False


def _jump_sizes(days: Integers, patients: Floats) -> Floats:
    """Each report's step on the log scale, less what growth explains; 0 where the step is no jump."""
    steps, sizes = np.abs(np.diff(np.log1p(patients))), np.zeros(len(days))
    for index in np.flatnonzero(np.abs(np.diff(patients)) > UNUSUAL * np.sqrt(patients[1:] + patients[:-1])):
        earlier = steps[max(index - REPORTS_USED, 0) : index]
        size = steps[index] - FASTEST_GROWTH * (days[index + 1] - days[index] - 1)
        if size > np.log(JUMP) and len(earlier) >= MIN_STEPS and steps[index] > UNUSUAL * np.median(earlier):
            sizes[index + 1] = size
    return sizes


def _follow(days: Integers, levels: Floats, jumps: Flags, start: int) -> tuple[list[int], bool]:
    """The reports that stay away from the level before `start`, and whether the series came back to it."""
    away, trusted = [start], start - 1
    for index in range(start + 1, len(days)):
        is_away = away[-1] == index - 1
        if not is_away and days[index] - days[away[-1]] > SETTLED_DAYS:
            return away, True
        if is_away and days[index] - days[start] > LONGEST_STRETCH_DAYS:
            return away, False
        if jumps[index]:
            distance, before = np.abs(levels[[index, index - 1]] - levels[trusted])
            same_way = (levels[index] > levels[index - 1]) == (levels[start] > levels[start - 1])
            is_away = same_way or (is_away and distance > before)
        if is_away:
            away.append(index)
        else:
            trusted = index
    return away, away[-1] < len(days) - 1
