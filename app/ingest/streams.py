"""From a laid-out table to the numbers of each of its measures."""

from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from app.domain.calendar import Period, period_of
from app.domain.imports import DecimalMark, Shape
from app.domain.limits import MOST_VALUES, check_count
from app.domain.series import COVARIATE_MAXIMA
from app.domain.targets import TARGETS, Role
from app.domain.text import _, count, quoted
from app.ingest.columns import Column, having
from app.ingest.dates import Calendar, check_dates
from app.ingest.meanings import Basis, Meaning
from app.ingest.numbers import MISSING, looks_numeric, read_numbers
from app.ingest.parts import without_totals
from app.ingest.shapes import Layout
from app.ingest.table import Table
from app.ingest.words import is_summary, tags_of

# Stands for a missing `as_of`, so that such rows sort last and join.
UNREVISED = date.max
KEY = ["place", "part", "date", "as_of"]
# More rows than this without a date are a fault of the file, not cases of unknown date.
MOST_UNDATED = 0.05
# From this many on, rows that end early are the writer's habit and not an accident.
HABITUAL_SHORT_ROWS = 3


@dataclass
class Stream:
    """`frame` has the columns of `KEY`, and `value`. `part` tells apart what must be added up."""

    table: Table
    column: Column
    meaning: Meaning
    frame: pl.DataFrame


def date_rows(layout: Layout, calendar: Calendar, warnings: list[str]) -> None:
    """Gives each row its `date` and `as_of`, and drops titles, totals and notes, which have none."""
    column = _time_column(layout)
    calendar.table = layout.table
    days = calendar.read(column.index)
    tags = frozenset() if column.told else tags_of(column.name)
    weekly = "week" in tags or period_of(days.drop_nulls().unique().sort().to_list()) is Period.WEEK
    if column.use is Role.WEEK_START or ("start" in tags and weekly):
        days, column.use = calendar.read(column.index, shift=6), Role.WEEK_START
        column.why = _("A week is dated by its last day, six days on.")
    table = replace(layout.table, frame=layout.table.frame.with_columns(date=days, as_of=pl.lit(UNREVISED)))
    if layout.shape is not Shape.ROW_PER_CASE:
        filled = pl.any_horizontal(pl.col(str(one.index)).is_not_null() for one, _label in layout.measures)
        table = table.where(filled | (pl.col("cells") != table.width))
    if table.frame["date"].has_nulls():
        _check_undated(layout, table, column, warnings)
        table = table.where(pl.col("date").is_not_null())
    _check_widths(table, warnings)
    check_dates(table, column.index, table.frame["date"])
    for revision in having(layout.columns, Role.AS_OF)[:1]:
        calendar.table = table
        known = calendar.read(revision.index)
        if (wrong := known.is_null() & table[revision.index].is_not_null()).any():
            raise _not_a_date(table, wrong.arg_true()[0], revision)
        check_dates(table, revision.index, known)
        table = replace(table, frame=table.frame.with_columns(as_of=known.fill_null(UNREVISED)))
    layout.table = table


def _time_column(layout: Layout) -> Column:
    if len(layout.time) == 1:
        return layout.time[0]
    parts = [pl.col(str(one.index)).str.strip_suffix(".0") for one in layout.time]
    name = " ".join(one.name for one in layout.time)
    layout.add(name, Role.DATE, pl.concat_str(parts, separator="-"))
    return layout.columns.pop()


def _not_a_date(table: Table, row: int, column: Column) -> Exception:
    text = table[column.index][row]
    cause = _("{text} is not a date; write it like 2021-10-16.") if text else _("the date is missing.")
    return table.refusal(cause.format(text=quoted(text or "")), row, column.index)


def _check_undated(layout: Layout, table: Table, column: Column, warnings: list[str]) -> None:
    rest = table.where(pl.col("date").is_null())
    values = [str(one.index) for one, _label in layout.measures]
    unknown, skipped = [], []
    for row, cells in enumerate(rest.frame.iter_rows(named=True)):
        text, texts = cells[str(column.index)], filter(None, (cells[str(at)] for at in rest.columns))
        counted = (
            layout.shape is Shape.ROW_PER_CASE and cells["cells"] == table.width and len(list(texts)) > 1
        )
        if (
            any(is_summary(cells[str(at)] or "") for at in rest.columns)
            and not any(map(str.isdigit, text or ""))
        ) or not (counted or any(looks_numeric(cells[name] or "") for name in values)):
            skipped.append(row)
        elif text and text.casefold() not in MISSING:
            raise _not_a_date(rest, row, column)
        else:
            unknown.append(row)
        if len(unknown) > MOST_UNDATED * table.frame.height and layout.shape is not Shape.ROW_PER_CASE:
            raise _not_a_date(rest, unknown[0], column)
    if rest.frame.height == table.frame.height:
        raise _not_a_date(rest, 0, column)
    for rows, cause in (
        (skipped, _("this row is a total or a note and was left out; rows like it: {number}.")),
        (unknown, _("this row has no date, so its counts were left out; rows like it: {number}.")),
    ):
        if rows:
            warnings.append(
                str(rest.refusal(cause.format(number=count(rest.frame["line"][rows].n_unique())), rows[0]))
            )


def _check_widths(table: Table, warnings: list[str]) -> None:
    cells = table.frame["cells"]
    short = table.frame.filter(cells < table.width)["line"].n_unique()
    if (wrong := cells > table.width if short >= HABITUAL_SHORT_ROWS else cells != table.width).any():
        row = wrong.arg_true()[0]
        cause = _("the row has {found} cells and the header has {expected}.")
        raise table.refusal(cause.format(found=cells[row], expected=table.width), row)
    if short:
        cause = _("the row ends early, so its last values were read as missing; rows like it: {number}.")
        warnings.append(
            str(table.refusal(cause.format(number=count(short)), (cells < table.width).arg_true()[0]))
        )


def read_streams(
    layout: Layout, calendar: Calendar, decimal: DecimalMark | None, warnings: list[str]
) -> list[Stream]:
    """The table's rows must have their `place` and `date`."""
    if layout.shape is Shape.ROW_PER_CASE:
        return _counted_people(layout, calendar)
    labels, strata = (
        having(layout.columns, Role.SERIES),
        having(layout.columns, Role.AGE, Role.SEX, Role.GROUP),
    )
    whole = sum(label is None for _column, label in layout.measures)
    check_count(layout.table.name, layout.table.frame.height * whole, MOST_VALUES, _("values"))
    streams = []
    for column, label in layout.measures:
        meaning, table = column.use, layout.table
        assert isinstance(meaning, Meaning)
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
        frame = _once(layout, table, column, without_totals(table, frame, strata))
        if "weekly" in meaning.tags and meaning.basis is Basis.HEADER and _is_daily(frame):
            column.leave(_("It is weekly but has daily rows, so it must be a rolling sum."))
            continue
        _check_whole(table, column, meaning, frame)
        streams.append(Stream(table, column, meaning, frame.select(*KEY, "value")))
    return streams


def _is_daily(frame: pl.DataFrame) -> bool:
    return (frame["date"].diff().dt.total_days() == 1).sum() > frame.height / 2


def _in_range(table: Table, column: Column, meaning: Meaning, frame: pl.DataFrame) -> pl.DataFrame:
    if most := COVARIATE_MAXIMA.get(meaning.series):
        # Cells with their own percent sign are shares already.
        scale = 100 if meaning.percent and not table[column.index].str.ends_with("%").any() else 1
        if (wrong := frame.filter(~pl.col("value").is_between(0, most * scale))).height:
            cause = _("{value:g} is outside the range of this series, 0 to {most}.")
            raise table.refusal(
                cause.format(value=wrong["value"][0], most=most * scale), wrong["row"][0], column.index
            )
        return frame.with_columns((pl.col("value") / scale).round(10))
    return frame


def _check_whole(table: Table, column: Column, meaning: Meaning, frame: pl.DataFrame) -> None:
    fractions = frame.filter(pl.col("value") % 1 != 0)
    if meaning.basis is not Basis.HEADER or meaning.series in COVARIATE_MAXIMA:
        return
    if fractions.height > (frame["value"] != 0).sum() / 2:
        row, value = fractions.select("row", "value").row(0)
        text = _("most values are fractions, like {value:g}, as rates are; do they count people?")
        choices = {
            f"{column.name}={meaning.target}": _("Yes: {meaning}").format(meaning=TARGETS[meaning.target]),
            f"{column.name}={Role.IGNORE}": _("No: leave them out"),
        }
        raise table.question(text.format(value=value), "map", choices, row, column.index)


def _once(layout: Layout, table: Table, column: Column, frame: pl.DataFrame) -> pl.DataFrame:
    """Sorted, with one row for each key. Rows may repeat each other, but not disagree."""
    frame = frame.sort(KEY, maintain_order=True)
    repeats = frame.select(pl.all_horizontal(pl.col(KEY) == pl.col(KEY).shift()).fill_null(False)).to_series()
    if not repeats.any():
        return frame
    if (clashes := repeats & (frame["value"] != frame["value"].shift())).any():
        at = clashes.arg_true()[0]
        row, earlier = frame["row"][at], frame["row"][at - 1]
        cause = _(
            "{name} on {day} is {value:g} here and {earlier:g} in {unit} {line}, for the same region."
        ).format(
            name=quoted(column.name),
            day=frame["date"][at],
            value=frame["value"][at],
            earlier=frame["value"][at - 1],
            unit=table.unit,
            line=table.frame["line"][earlier],
        )
        unused = [one for one in layout.columns if one.use is None and one.sample]
        differing = [one for one in unused if table[one.index][row] != table[one.index][earlier]]
        if not differing:
            raise table.refusal(cause, row, column.index)
        other = min(differing, key=lambda one: (one.numeric, table[one.index].n_unique())).name
        choices = {f"{other}={role}": TARGETS[role] for role in (Role.NAME, Role.GROUP)}
        cause += " " + _("The rows differ in {other}; what is that column?").format(other=quoted(other))
        raise table.question(cause, "map", choices, row, column.index)
    return frame.filter(~repeats)


def _counted_people(layout: Layout, calendar: Calendar) -> list[Stream]:
    """A list is complete, so a day without a row, between its first and last, has none."""
    table = calendar.table = layout.table
    first, last = table.frame.select(pl.min("date").alias("first"), pl.max("date")).row(0)
    streams = []
    for column, _label in layout.measures:
        assert isinstance(column.use, Meaning)
        days = table.frame["date"] if column in layout.time else calendar.read(column.index)
        written = table[column.index].str.to_lowercase()
        if (wrong := days.is_null() & written.is_not_null() & ~written.is_in(MISSING)).any():
            raise _not_a_date(table, wrong.arg_true()[0], column)
        check_dates(table, column.index, days)
        counts = table.frame.select("place", date=days).drop_nulls().group_by("place", "date").len("value")
        span = pl.date_range(
            min(first, *counts["date"].sort()[:1], first),
            max(last, *counts["date"].sort()[-1:], last),
            eager=True,
        )
        places = table.frame.select("place").unique()
        check_count(table.name, places.height * len(span), MOST_VALUES, _("values"))
        frame = places.join(span.to_frame("date"), how="cross").join(counts, on=["place", "date"], how="left")
        frame = frame.with_columns(
            pl.col("value").fill_null(0).cast(pl.Float64), part=pl.lit(0, pl.UInt64), as_of=pl.lit(UNREVISED)
        )
        column.why = _("Each row counts as one, on this date.")
        streams.append(Stream(table, column, column.use, frame.select(*KEY, "value").sort(KEY)))
    return streams
