"""Age groups, sexes and provinces add up to a region, and a total beside them must not count again."""

from itertools import pairwise
from math import inf

import polars as pl

from app.domain.intake.targets import Role
from app.domain.text import _, quoted
from app.ingest.mapping.columns import Column
from app.ingest.tables.table import TextTable
from app.ingest.vocabulary.age_groups import age_span
from app.ingest.vocabulary.words import is_summary

# Labels that mean “all” to some publishers and “unknown” to others.
_MAYBE_TOTALS = frozenset({"", "0", "00", "t", "b", "na"})
# A part that reports on this share of the dates is missed where it does not.
REGULAR = 0.8


def without_totals(
    table: TextTable, frame: pl.DataFrame, strata: list[Column], warnings: list[str]
) -> pl.DataFrame:
    """For each place either the total's rows or those of its parts, which `part` tells apart."""
    names = [str(column.index) for column in strata]
    frame = frame.with_columns(pl.col(names).fill_null(""))
    for column, name in zip(strata, names, strict=True):
        totals = _totals(frame, column, [other for other in names if other != name])
        is_total = pl.col(name) == totals[0] if totals else pl.lit(False)
        if totals:
            # A total that is given for only some of the dates gives way to its parts.
            dates, parted = (
                pl.col("date").filter(rows).n_unique().over("place") for rows in (is_total, ~is_total)
            )
            frame = frame.filter(is_total == (dates >= REGULAR * parted))
        parts = frame.filter(~is_total)[name].unique().to_list()
        if column.use is Role.AGE:
            _check_overlap(table, column, parts)
        if totals and not parts:
            column.why = _("{label} is the total, so the other groups were left out.").format(
                label=quoted(totals[0])
            )
        elif len(parts) > 1:
            column.why = _("Its {number} groups were added up.").format(number=len(parts))
        elif parts and parts[0]:
            cause = _("the file has only the group {label}, which was taken for the whole region.")
            warning = table.remark(cause.format(label=quoted(parts[0])), column=column.index)
            warnings += [warning] * (warning not in warnings)
    return frame.with_columns(part=pl.struct(names).hash() if names else pl.lit(0, pl.UInt64)).drop(names)


def _totals(frame: pl.DataFrame, column: Column, others: list[str]) -> list[str]:
    name = str(column.index)
    sums = dict(frame.group_by(name).agg(pl.sum("value")).sort("value", name, descending=True).iter_rows())
    if named := [label for label in sums if is_summary(label) or age_span(label) == (0, inf)]:
        return named
    if len(sums) < 3:
        return []
    largest, second = list(sums)[:2]
    unlike_the_rest = column.use is Role.AGE and not age_span(largest) and age_span(second)
    if (largest.casefold() in _MAYBE_TOTALS or unlike_the_rest) and sums[largest] >= 0.45 * sum(
        sums.values()
    ):
        return [largest]
    # Under any other name, a total gives itself away by equalling the rest nearly every day.
    everyone = pl.sum("value").over("place", "date", "as_of", *others)
    days = frame.with_columns(everyone=everyone).filter(pl.col(name) == largest, pl.col("everyone") >= 10)
    # Men can nearly equal women and the unknown together, but not exactly.
    slack = 0.02 if sums[second] < 0.9 * sums[largest] else 0
    equal = ((2 * days["value"] - days["everyone"]).abs() <= slack * days["everyone"]).sum()
    return [largest] if equal > 0.9 * days.height > 0 else []


def _check_overlap(table: TextTable, column: Column, labels: list[str]) -> None:
    spans = sorted((span, label) for label in labels if (span := age_span(label)))
    for (earlier, first), (later, second) in pairwise(spans):
        # Bands like 0-10 and 10-20 only touch.
        if later[0] < earlier[1] or later == earlier:
            cause = _("the age groups {first} and {second} overlap, and none is the total; keep one set.")
            raise table.refusal(cause.format(first=quoted(first), second=quoted(second)), column=column.index)


def added_up(frame: pl.DataFrame, stepped: bool) -> tuple[pl.DataFrame, int]:
    """One row for each place and date, and how many were left out because a part had not reported.

    `stepped` flows come from running totals, so a part's next report makes up for a missing one.
    """
    key = ["place", "date", "as_of"]
    if not frame.select((pl.col("part") != pl.col("part").first()).any().over("place").any()).item():
        return frame.drop("part"), 0
    dates = (
        frame.select(key).unique().sort(key).with_columns(left=pl.int_range(pl.len(), 0, -1).over("place"))
    )
    parts = frame.join(dates, on=key).group_by("place", "part").agg(pl.max("left"), reports=pl.len())
    revised = frame["as_of"].n_unique() > 1
    regular = parts.filter((pl.col("reports") >= REGULAR * pl.col("left")) | revised)
    # Some publishers write no row for a zero.
    if regular.height < parts.height and not stepped and not (frame["value"] == 0).any():
        regular = regular.clear()
    starting = regular.group_by("place", "left").len("starting")
    dates = dates.join(starting, on=["place", "left"], how="left", maintain_order="left")
    dates = dates.with_columns(expected=pl.col("starting").fill_null(0).cum_sum().over("place"))
    marked = frame.join(
        regular.select("place", "part", regular=pl.lit(True)), on=["place", "part"], how="left"
    )
    sums = marked.group_by(key).agg(pl.sum("value", "regular"), pl.any("opening"))
    sums = dates.join(sums, on=key, maintain_order="left")
    complete = pl.col("regular") >= pl.col("expected")
    if stepped and not revised:
        complete = complete.cum_max(reverse=True).over("place")
    first = pl.col("date") == pl.min("date").over("place")
    kept = sums.with_columns(pl.col("opening") & first).filter(complete)
    return kept.select(*key, "value", "opening"), sums.height - kept.height
