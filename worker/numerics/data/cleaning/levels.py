"""Stretches at a level that the series cannot have reached, as when a file's columns shift.

The thresholds were chosen on the series that docs/quality.md lists under "Sudden changes of level".
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.domain.intake.quality import PROBATION_DAYS, Flaw
from worker.numerics.arrays import Flags, Floats, Integers
from worker.numerics.data.cleaning.ledger import Ledger

# An occupancy jumps if it changes by this factor overnight.
JUMP_FACTOR = 1.5
# As long as the series has not come back, only a jump by this factor is left out.
UNCONFIRMED_JUMP_FACTOR = 2
# A real outbreak has lifted daily cases 11 times overnight; a running total in their place does far more.
FLOW_JUMP_FACTOR = 20
# An epidemic can grow by this much, on the log scale, in each day without a report.
MAX_DAILY_GROWTH = 0.15
# A jump is also this many times both the usual step and the Poisson noise of counting.
UNUSUAL_STEP_FACTOR = 5
# What is usual is taken from this many earlier reports, and needs at least so many steps between them.
REPORTS_USED = 14
MIN_STEPS = 5
# From fewer people than this, a jump may be the start of an outbreak or of reporting.
MIN_COUNT_BEFORE_JUMP = 10
# A shorter stretch of a flow is left to the test for outliers, and a longer one of any series is believed.
MIN_FLOW_STRETCH_REPORTS = 3
MAX_STRETCH_DAYS = 90
# A series that has been back for this long is back for good.
SETTLED_DAYS = 7


def drop_impossible_occupancy(ledger: Ledger) -> None:
    """Leave out what lies between a jump and the jump back, and a large new jump that has not come back."""
    days = ledger.days
    patients = ledger.total[days]
    log_levels = np.log1p(patients)
    jump_sizes = _jump_sizes(days, patients)
    first_unexamined = 0
    for start in np.flatnonzero(jump_sizes).tolist():
        if start < first_unexamined or ledger.track.kept[days[start]]:
            continue
        shifted, came_back = _shifted_reports(days, log_levels, jump_sizes > 0, start)
        if came_back:
            ledger.leave_out(days[shifted], Flaw.IMPOSSIBLE_LEVEL)
            # The next report is the jump back, which must not start a stretch of its own.
            first_unexamined = shifted[-1] + 2
            continue
        is_large = jump_sizes[start] > np.log(UNCONFIRMED_JUMP_FACTOR)
        if is_large and patients[start - 1] >= MIN_COUNT_BEFORE_JUMP:
            left_out = _judge_new_level(ledger, days[shifted], jump_sizes[start])
            if left_out:
                return


def drop_impossible_flows(ledger: Ledger) -> None:
    """Leave out a stretch of a flow in which every report dwarfs all those before and after it.

    Flows are too noisy for the finer test that is applied to an occupancy.
    """
    days = ledger.days
    if len(days) <= REPORTS_USED:
        return
    rates = ledger.total[days] / ledger.span[days]
    # The highest rate before each report; NaN for the first reports, which have too few before them.
    highest_before = np.full(len(days), np.nan)
    highest_before[REPORTS_USED:] = sliding_window_view(rates[:-1], REPORTS_USED).max(axis=1)
    thresholds = FLOW_JUMP_FACTOR * highest_before
    for start in np.flatnonzero((rates > thresholds) & (highest_before >= MIN_COUNT_BEFORE_JUMP)):
        still_high = np.append(rates[start:] > thresholds[start], False)
        stop = start + still_high.argmin()
        shifted_days = days[start:stop]
        # Weekly counts can really grow this fast.
        is_weekly = ledger.span[days[start]] >= 7
        if len(shifted_days) < MIN_FLOW_STRETCH_REPORTS or is_weekly or ledger.track.kept[days[start]]:
            continue
        if stop == len(days):
            _judge_new_level(ledger, shifted_days, np.log(FLOW_JUMP_FACTOR))
            continue
        highest_after = rates[stop : stop + REPORTS_USED].max()
        jumped_back = rates[start:stop].min() > FLOW_JUMP_FACTOR * highest_after
        if jumped_back and np.ptp(shifted_days) <= MAX_STRETCH_DAYS:
            ledger.leave_out(shifted_days, Flaw.IMPOSSIBLE_LEVEL)


def _judge_new_level(ledger: Ledger, shifted_days: Integers, log_jump: float) -> bool:
    """Leave out a level that the series has not come back from, and return whether that was done.

    The level is believed once it has lasted `PROBATION_DAYS`, or if it has since moved by half of the jump,
    as an epidemic would and a shifted column would not.
    """
    if ledger.days[-1] - shifted_days[0] >= PROBATION_DAYS:
        ledger.record(shifted_days[:1], Flaw.LASTING_JUMP)
        return False
    log_rates = np.log1p(ledger.total[shifted_days] / ledger.span[shifted_days])
    if abs(log_rates[-1] - log_rates[0]) >= log_jump / 2:
        return False
    ledger.leave_out(shifted_days, Flaw.NEW_LEVEL)
    return True


def _jump_sizes(days: Integers, patients: Floats) -> Floats:
    """Each report's step on the log scale, less what growth over a gap explains; 0 where it is no jump."""
    log_steps = np.abs(np.diff(np.log1p(patients)))
    poisson_noise = np.sqrt(patients[1:] + patients[:-1])
    beyond_noise = np.abs(np.diff(patients)) > UNUSUAL_STEP_FACTOR * poisson_noise
    sizes = np.zeros(len(days))
    for step in np.flatnonzero(beyond_noise):
        earlier_steps = log_steps[max(step - REPORTS_USED, 0) : step]
        if len(earlier_steps) < MIN_STEPS:
            continue
        blank_days = days[step + 1] - days[step] - 1
        size = log_steps[step] - MAX_DAILY_GROWTH * blank_days
        if size > np.log(JUMP_FACTOR) and log_steps[step] > UNUSUAL_STEP_FACTOR * np.median(earlier_steps):
            sizes[step + 1] = size
    return sizes


def _shifted_reports(days: Integers, log_levels: Floats, jumps: Flags, start: int) -> tuple[list[int], bool]:
    """The reports that stay away from the level before the jump at `start`, and whether the series came back.

    Reports are given by their position in `days`. A series may jump away and back several times; it has
    come back once it has stayed for `SETTLED_DAYS`, or up to its last report.
    """
    jumped_up = log_levels[start] > log_levels[start - 1]
    trusted_level = log_levels[start - 1]
    shifted = [start]
    is_shifted = True
    for report in range(start + 1, len(days)):
        if not is_shifted and days[report] - days[shifted[-1]] > SETTLED_DAYS:
            return shifted, True
        if is_shifted and days[report] - days[start] > MAX_STRETCH_DAYS:
            return shifted, False
        if jumps[report]:
            level = log_levels[report]
            previous_level = log_levels[report - 1]
            same_direction = (level > previous_level) == jumped_up
            further_away = abs(level - trusted_level) > abs(previous_level - trusted_level)
            is_shifted = same_direction or (is_shifted and further_away)
        if is_shifted:
            shifted.append(report)
        else:
            trusted_level = log_levels[report]
    return shifted, not is_shifted
