"""From a laid-out table to the numbers of each of its measures."""

from dataclasses import dataclass

import polars as pl

from app.domain.intake.imports import DecimalMark
from app.domain.intake.limits import MAX_VALUES, check_count
from app.domain.intake.targets import TARGETS, Role
from app.domain.series import COVARIATE_MAXIMA
from app.domain.text import _, quoted, significant
from app.domain.wording.refusals import line_in_words
from app.ingest.mapping.columns import Column, having
from app.ingest.mapping.shapes import Layout
from app.ingest.mapping.strata import without_totals
from app.ingest.tables.numbers import read_numbers
from app.ingest.tables.table import TextTable
from app.ingest.vocabulary.column_mapping import ColumnMapping, MappingSource

KEY = ["place", "part", "date", "as_of"]


@dataclass
class ColumnValues:
    """`frame` has the columns of `KEY`, and `value`. `part` tells apart what must be added up."""

    table: TextTable
    column: Column
    meaning: ColumnMapping
    frame: pl.DataFrame


def read_streams(layout: Layout, decimal: DecimalMark | None, warnings: list[str]) -> list[ColumnValues]:
    """The table's rows must have their `place` and `date`."""
    labels, strata = (
        having(layout.columns, Role.SERIES),
        having(layout.columns, Role.AGE, Role.SEX, Role.GROUP),
    )
    whole = sum(label is None for _column, label in layout.measures)
    check_count(layout.table.name, layout.table.frame.height * whole, MAX_VALUES, _("values"))
    streams = []
    for column, label in layout.measures:
        meaning, table = column.use, layout.table
        assert isinstance(meaning, ColumnMapping)
        table = table if label is None else table.where(table[labels[0].index] == label)
        values = read_numbers(
            table, column.index, decimal, warnings, whole=meaning.series not in COVARIATE_MAXIMA
        )
        frame = table.frame.select("place", "date", "as_of", *(str(one.index) for one in strata))
        frame = frame.with_row_index("row").with_columns(value=values).drop_nulls("value")
        if frame.is_empty():
            column.leave(_("It is empty."))
            continue
        frame = _in_range(table, column, meaning, frame)
        frame = _once(layout, table, column, without_totals(table, frame, strata, warnings))
        if "weekly" in meaning.tags and meaning.basis is MappingSource.HEADER and _is_daily(frame):
            column.leave(_("It is weekly but has daily rows, so it must be a rolling sum."))
            continue
        _check_whole(table, column, meaning, frame)
        streams.append(ColumnValues(table, column, meaning, frame.select(*KEY, "value")))
    return streams


def _is_daily(frame: pl.DataFrame) -> bool:
    return (frame["date"].diff().dt.total_days() == 1).sum() > frame.height / 2


def _in_range(table: TextTable, column: Column, meaning: ColumnMapping, frame: pl.DataFrame) -> pl.DataFrame:
    if most := COVARIATE_MAXIMA.get(meaning.series):
        # Cells with their own percent sign are shares already.
        scale = 100 if meaning.percent and not table[column.index].str.ends_with("%").any() else 1
        if (wrong := frame.filter(~pl.col("value").is_between(0, most * scale))).height:
            cause = _("{value} is outside the range of this series, 0 to {most}.")
            raise table.refusal(
                cause.format(value=significant(wrong["value"][0]), most=most * scale),
                wrong["row"][0],
                column.index,
            )
        return frame.with_columns((pl.col("value") / scale).round(10))
    return frame


def _check_whole(table: TextTable, column: Column, meaning: ColumnMapping, frame: pl.DataFrame) -> None:
    fractions = frame.filter(pl.col("value") % 1 != 0)
    if meaning.basis is not MappingSource.HEADER or meaning.series in COVARIATE_MAXIMA:
        return
    if fractions.height > (frame["value"] != 0).sum() / 2:
        row, value = fractions.select("row", "value").row(0)
        text = _("most values are fractions, like {value}, as rates are; do they count people?")
        choices = {
            f"{column.name}={meaning.target}": _("Yes: {meaning}").format(meaning=TARGETS[meaning.target]),
            f"{column.name}={Role.IGNORE}": _("No: leave them out"),
        }
        raise table.question(text.format(value=significant(value)), "map", choices, row, column.index)


def _once(layout: Layout, table: TextTable, column: Column, frame: pl.DataFrame) -> pl.DataFrame:
    """Sorted, with one row for each key. Rows may repeat each other, but not disagree."""
    simple = frame.select((pl.col("part", "as_of") == pl.col("part", "as_of").first()).all()).row(0) == (
        True,
        True,
    )
    # One number sorts several times faster than four columns.
    packed = pl.col("place").cast(pl.Int64) * 2**20 + pl.col("date").cast(pl.Int64)
    frame = frame.sort(packed if simple else KEY, maintain_order=True)
    repeats = frame.select(pl.all_horizontal(pl.col(KEY) == pl.col(KEY).shift()).fill_null(False)).to_series()
    if not repeats.any():
        return frame
    later = repeats.arg_true()
    rows, earlier = frame["row"].gather(later), frame["row"].gather(later - 1)
    clashes = frame["value"].gather(later) != frame["value"].gather(later - 1)
    # A column in which every row differs only numbers them.
    unused = [one for one in layout.columns if not one.is_used and one.sample and one.index in table.columns]
    unused = [one for one in unused if one.worded or table[one.index].n_unique() < table.frame.height]
    differences = [
        (one, table[one.index].gather(rows).ne_missing(table[one.index].gather(earlier))) for one in unused
    ]
    doubts = (
        clashes if clashes.any() else next((found for _one, found in differences if found.any()), clashes)
    )
    if not doubts.any():
        return frame.filter(~repeats)
    at = doubts.arg_true()[0]
    cause = _("{name} on {day} is {value} here and {earlier} in {place}, for the same region.").format(
        name=quoted(column.name),
        day=frame["date"][later[at]],
        value=significant(frame["value"][later[at]]),
        earlier=significant(frame["value"][later[at] - 1]),
        place=line_in_words(table.unit, table.frame["line"][earlier[at]]),
    )
    if not (differing := [one for one, found in differences if found[at]]):
        raise table.refusal(cause, rows[at], column.index)
    other = min(differing, key=lambda one: (one.numeric, table[one.index].n_unique())).name
    roles = [Role.NAME, Role.GROUP] + [Role.IGNORE] * (not clashes[at])
    cause += " " + _("The rows differ in {other}; what is that column?").format(other=quoted(other))
    raise table.question(
        cause, "map", {f"{other}={role}": TARGETS[role] for role in roles}, rows[at], column.index
    )
