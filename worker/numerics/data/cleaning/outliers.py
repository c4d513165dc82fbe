"""Single reports of a flow that lie far from their neighbours.

The thresholds are our own rules of thumb.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.domain.intake.quality import Flaw
from worker.numerics.arrays import Integers
from worker.numerics.data.cleaning.ledger import Ledger
from worker.numerics.data.cleaning.spans import MIN_OUTLIER_PEOPLE, spread_out
from worker.numerics.data.cleaning.zeros import expected_rate

# A report this many times above its neighbours is a backlog or an error.
OUTLIER_FACTOR = 8
# Weekly counts can really grow several times over from one report to the next.
WEEKLY_OUTLIER_FACTOR = 64
NEIGHBOURS_EACH_SIDE = 4
# With fewer reports, nothing is known of the usual size.
MIN_REPORTS = 4
# A last week can be called incomplete only after a report of more than this many people.
MIN_COUNT_BEFORE_INCOMPLETE = 100


def drop_outliers(ledger: Ledger) -> None:
    """Leave out backlog dumps, such as a first running total, and a last week that is plainly incomplete."""
    if len(ledger.days) < MIN_REPORTS:
        return
    dump_days = _dump_days(ledger)
    if _last_week_is_incomplete(ledger):
        ledger.leave_out(ledger.days[-1:], Flaw.INCOMPLETE)
    ledger.leave_out(dump_days, Flaw.DUMP)


def _dump_days(ledger: Ledger) -> Integers:
    """The days whose report is far above its neighbours, both as a multiple and in people."""
    days = ledger.days
    spans = ledger.span[days]
    rates = ledger.total[days] / spans
    windows = sliding_window_view(np.pad(rates, NEIGHBOURS_EACH_SIDE), 2 * NEIGHBOURS_EACH_SIDE + 1)
    neighbours = np.delete(windows, NEIGHBOURS_EACH_SIDE, axis=1)
    # The second highest of the neighbours, so that a steep but steady rise is never taken for a dump.
    usual_rates = np.sort(neighbours, axis=1)[:, -2]
    factors = np.where(spans < 7, OUTLIER_FACTOR, WEEKLY_OUTLIER_FACTOR)
    excess_people = (rates - usual_rates) * spans
    return days[(rates > factors * usual_rates) & (excess_people > MIN_OUTLIER_PEOPLE)]


def _last_week_is_incomplete(ledger: Ledger) -> bool:
    """Whether the last report is a weekly one far below what the weeks before it lead one to expect."""
    previous_day, last_day = ledger.days[-2:]
    if ledger.span[last_day] < 7 or ledger.total[previous_day] <= MIN_COUNT_BEFORE_INCOMPLETE:
        return False
    daily_before = spread_out(ledger.total, ledger.span)[: previous_day + 1]
    last_rate = ledger.total[last_day] / ledger.span[last_day]
    return bool(0 < last_rate < expected_rate(daily_before) / OUTLIER_FACTOR)
