"""Counts a list that has a row for each case."""

import polars as pl

from app.domain.intake.limits import MAX_VALUES, check_count
from app.domain.intake.targets import Role
from app.domain.series import Series
from app.domain.text import _, count, listed, quoted
from app.ingest.mapping.column_values import KEY, ColumnValues
from app.ingest.mapping.columns import having, label_meaning
from app.ingest.mapping.rows import UNREVISED, not_a_date
from app.ingest.mapping.shapes import Layout
from app.ingest.tables.dates import DateReader, check_dates
from app.ingest.tables.numbers import MISSING
from app.ingest.tables.table import TextTable
from app.ingest.vocabulary.column_mapping import ColumnMapping
from app.ingest.vocabulary.words import tags_of


def count_people(layout: Layout, calendar: DateReader, warnings: list[str]) -> list[ColumnValues]:
    """A list is complete, so a day without a row, between its first and last, has none."""
    places, listed_days = layout.table.frame.select("place").unique(), layout.table.frame["date"]
    table = calendar.table = _cases(layout, warnings)
    streams = []
    for column, _label in layout.measures:
        assert isinstance(column.use, ColumnMapping)
        days = table.frame["date"] if column in layout.time else calendar.read(column.index)
        written = table[column.index].str.to_lowercase()
        if (wrong := days.is_null() & written.is_not_null() & ~written.is_in(MISSING)).any():
            raise not_a_date(table, wrong.arg_true()[0], column)
        check_dates(table, column.index, days)
        counts = table.frame.select("place", date=days).drop_nulls().group_by("place", "date").len("value")
        every = pl.concat([listed_days, counts["date"]]).sort()
        span = pl.date_range(every[0], every[-1], eager=True).to_frame("date")
        check_count(table.name, places.height * span.height, MAX_VALUES, _("values"))
        frame = places.join(span, how="cross").join(counts, on=["place", "date"], how="left")
        frame = frame.with_columns(
            pl.col("value").fill_null(0).cast(pl.Float64), part=pl.lit(0, pl.UInt64), as_of=UNREVISED
        )
        column.why = _("Each row counts as one, on this date.")
        streams.append(ColumnValues(table, column, column.use, frame.select(*KEY, "value").sort(KEY)))
    return streams


def _cases(layout: Layout, warnings: list[str]) -> TextTable:
    """Without negative tests, and with each person once a day."""
    table = layout.table
    for column in [one for one in layout.columns if "result" in tags_of(one.name) and not one.told][:1]:
        labels = table[column.index].drop_nulls().unique().sort()
        meanings = {label: label_meaning(label, {}) for label in labels}
        counted = [
            label for label, one in meanings.items() if one and one.series is Series.CASES and not one.doubt
        ]
        if not counted:
            cause = _("no row here is confirmed or positive; to count every row, map this column to ignore.")
            raise table.refusal(cause, column=column.index)
        table = table.where(table[column.index].is_in(counted))
        message = _("{file}: only rows whose {name} is {labels} were counted.")
        warnings.append(message.format(file=table.name, name=quoted(column.name), labels=listed(counted)))
    for column in [one for one in having(layout.columns, Role.PERSON) if not one.told][:1]:
        first = (
            pl.struct(str(column.index), "place", "date").is_first_distinct() | table[column.index].is_null()
        )
        if repeats := table.frame.filter(~first).height:
            cause = _("rows that repeat an id on its day were counted once; such rows: {number}.")
            warnings.append(table.remark(cause.format(number=count(repeats)), column=column.index))
        table = table.where(first)
    return table
