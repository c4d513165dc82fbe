"""Age groups, sexes and provinces add up to a region, and a total beside them must not count again."""

from itertools import pairwise

import polars as pl

from app.domain.intake.targets import ColumnRole
from app.domain.text import _, quoted
from app.ingest.mapping.columns import Column
from app.ingest.tables.table import TextTable
from app.ingest.vocabulary.age_groups import ALL_AGES, age_span
from app.ingest.vocabulary.words import is_summary

# The `part` of values that are not split into groups.
WHOLE_REGION = pl.lit(0, pl.UInt64)
# Labels that mean “all” to some publishers and “unknown” to others.
_MAYBE_TOTAL_LABELS = frozenset({"", "0", "00", "t", "b", "na"})
# Of two groups, neither can be told to be the other's total.
_MIN_GROUPS_WITH_TOTAL = 3

# The following are assumptions.
# A part that reports on this share of the dates is regular, and is missed where it does not.
REGULAR_SHARE = 0.8
# A total is half of its column's sum. Under a label that suggests one, a little less will do.
_MIN_SHARE_OF_LABELLED_TOTAL = 0.45
# Under any other label, it must be half on more than this share of the days with enough people to tell.
_MIN_SHARE_OF_EQUAL_DAYS = 0.9
_MIN_PEOPLE_TO_COMPARE = 10
_TOLERANCE = 0.02  # of such a day, as a share of the column's sum
_CLOSE_SECOND = 0.9  # no tolerance is given if the second group is this share of the largest


def total_or_parts(
    table: TextTable, frame: pl.DataFrame, strata: list[Column], warnings: list[str]
) -> pl.DataFrame:
    """For each place either the total's rows or those of its groups, which the new column `part` tells apart.

    `strata` are the columns of age groups, sexes and other groups. They are dropped from the frame.
    """
    if not strata:
        return frame.with_columns(part=WHOLE_REGION)
    keys = [column.key for column in strata]
    frame = frame.with_columns(pl.col(keys).fill_null(""))
    for column in strata:
        other_keys = [key for key in keys if key != column.key]
        total = _total_label(frame, column, other_keys)
        if total is not None:
            frame = _keep_total_or_groups(frame, pl.col(column.key) == total)
        groups = [label for label in frame[column.key].unique() if label != total]
        if column.use is ColumnRole.AGE:
            _check_ages_do_not_overlap(table, column, groups)
        _explain(table, column, total, groups, warnings)
    return frame.with_columns(part=pl.struct(keys).hash()).drop(keys)


def _keep_total_or_groups(frame: pl.DataFrame, is_total: pl.Expr) -> pl.DataFrame:
    """A total that is given for only some of a place's dates gives way to its groups."""
    dates_of_total = pl.col("date").filter(is_total).n_unique().over("place")
    dates_of_groups = pl.col("date").filter(~is_total).n_unique().over("place")
    total_is_regular = dates_of_total >= REGULAR_SHARE * dates_of_groups
    return frame.filter(is_total == total_is_regular)


def _explain(
    table: TextTable, column: Column, total: str | None, groups: list[str], warnings: list[str]
) -> None:
    if total is not None and not groups:
        column.why = _("{label} is the total, so the other groups were left out.").format(label=quoted(total))
    elif len(groups) > 1:
        column.why = _("Its {number} groups were added up.").format(number=len(groups))
    elif groups and groups[0]:
        cause = _("the file has only the group {label}, which was taken for the whole region.")
        warning = table.warning(cause.format(label=quoted(groups[0])), column=column.index)
        # Each series of the table would repeat it.
        if warning not in warnings:
            warnings.append(warning)


def _total_label(frame: pl.DataFrame, column: Column, other_keys: list[str]) -> str | None:
    """The label of the group that is the total of the others, if there is one."""
    by_label = frame.group_by(column.key).agg(pl.sum("value")).sort("value", column.key, descending=True)
    sums: dict[str, float] = dict(by_label.iter_rows())
    for label in sums:
        if is_summary(label) or age_span(label) == ALL_AGES:
            return label
    if len(sums) < _MIN_GROUPS_WITH_TOTAL:
        return None

    largest, second = list(sums)[:2]
    is_no_age_among_ages = column.use is ColumnRole.AGE and not age_span(largest) and bool(age_span(second))
    label_suggests_total = largest.casefold() in _MAYBE_TOTAL_LABELS or is_no_age_among_ages
    if label_suggests_total and sums[largest] >= _MIN_SHARE_OF_LABELLED_TOTAL * sum(sums.values()):
        return largest

    # Under any other name, a total gives itself away by equalling the rest nearly every day.
    days = frame.with_columns(column_sum=pl.sum("value").over("place", "date", "as_of", *other_keys))
    days = days.filter(pl.col(column.key) == largest, pl.col("column_sum") >= _MIN_PEOPLE_TO_COMPARE)
    # Men can nearly equal women and the unknown together, but not exactly.
    tolerance = _TOLERANCE if sums[second] < _CLOSE_SECOND * sums[largest] else 0
    difference_from_rest = (2 * days["value"] - days["column_sum"]).abs()
    equal_days = (difference_from_rest <= tolerance * days["column_sum"]).sum()
    return largest if equal_days > _MIN_SHARE_OF_EQUAL_DAYS * days.height else None


def _check_ages_do_not_overlap(table: TextTable, column: Column, labels: list[str]) -> None:
    spans = sorted((span, label) for label in labels if (span := age_span(label)))
    for (younger, first), (older, second) in pairwise(spans):
        # Bands like 0-10 and 10-20 only touch.
        if older.first < younger.last or older == younger:
            cause = _("the age groups {first} and {second} overlap, and none is the total; keep one set.")
            raise table.refusal(cause.format(first=quoted(first), second=quoted(second)), column=column.index)


def add_up_parts(frame: pl.DataFrame, from_running_totals: bool) -> tuple[pl.DataFrame, int]:
    """The sum of the parts for each place and date, and how many sums were left out as incomplete.

    A sum is incomplete if a part that reports regularly, and has begun to, is missing from it. Where the
    flows come `from_running_totals`, a part's next report makes up for a missing one, so only the sums
    after the last complete one are left out.
    """
    key = ["place", "date", "as_of"]
    has_parts = (pl.col("part") != pl.col("part").first()).any().over("place")
    if not frame.select(has_parts.any()).item():
        return frame.drop("part"), 0
    has_revisions = frame["as_of"].n_unique() > 1

    # `remaining` counts a place's dates from each one to its last.
    dates = frame.select(key).unique().sort(key)
    dates = dates.with_columns(remaining=pl.int_range(pl.len(), 0, -1).over("place"))
    parts = frame.join(dates, on=key).group_by("place", "part").agg(pl.max("remaining"), reports=pl.len())
    regular = parts.filter((pl.col("reports") >= REGULAR_SHARE * pl.col("remaining")) | has_revisions)
    # Some publishers write no row for a zero. Then no part is ever missed.
    if regular.height < parts.height and not from_running_totals and not (frame["value"] == 0).any():
        regular = regular.clear()

    # On each date, the regular parts that have begun to report are expected.
    beginning = regular.group_by("place", "remaining").len("beginning")
    dates = dates.join(beginning, on=["place", "remaining"], how="left", maintain_order="left")
    dates = dates.with_columns(expected=pl.col("beginning").fill_null(0).cum_sum().over("place"))
    marks = regular.select("place", "part", regular=pl.lit(True))
    marked = frame.join(marks, on=["place", "part"], how="left")
    sums = marked.group_by(key).agg(pl.sum("value"), pl.any("opening"), reported=pl.sum("regular"))
    sums = dates.join(sums, on=key, maintain_order="left")

    is_complete = pl.col("reported") >= pl.col("expected")
    if from_running_totals and not has_revisions:
        is_complete = is_complete.cum_max(reverse=True).over("place")
    is_first_date = pl.col("date") == pl.min("date").over("place")
    kept = sums.with_columns(pl.col("opening") & is_first_date).filter(is_complete)
    return kept.select(*key, "value", "opening"), sums.height - kept.height
