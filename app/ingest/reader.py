"""The one reader behind the page, REST, feeds and the command."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import polars as pl

from app.domain.diseases import Disease
from app.domain.errors import InvalidError, QuestionError
from app.domain.intake.imports import ImportOptions, Shape, TableReading, Upload
from app.domain.intake.limits import MAX_ROWS, MAX_VALUES, check_count
from app.domain.intake.targets import Role
from app.domain.text import _, quoted
from app.ingest.formats.archives import Unpacker
from app.ingest.import_profiles import REGIONS_REMEMBERED, ImportContext, ImportProfile, layout_key
from app.ingest.mapping.column_values import ColumnValues, read_streams
from app.ingest.mapping.columns import find_columns, having
from app.ingest.mapping.line_list import count_people
from app.ingest.mapping.rows import date_rows
from app.ingest.mapping.series import SeriesValues, combine
from app.ingest.mapping.shapes import Layout, arrange
from app.ingest.regions.delivery import Delivery, deliver
from app.ingest.regions.demography import describes_places, read_locations, read_people
from app.ingest.regions.diseases import give_diseases
from app.ingest.regions.places import Place, read_places, with_sums
from app.ingest.regions.region_resolver import RegionResolver
from app.ingest.report import report_of, unused_notes
from app.ingest.tables.dates import DateReader
from app.ingest.tables.extraction import read_tables
from app.ingest.tables.header import dated_columns
from app.ingest.tables.table import TextTable
from app.ingest.vocabulary.column_mapping import ColumnMapping, MappingSource, read_mapping
from app.ingest.vocabulary.publishers import publisher_mapping, publisher_of
from app.ingest.vocabulary.words import plain


@dataclass(frozen=True)
class Reading:
    deliveries: list[Delivery]
    tables: list[TableReading]
    warnings: list[str]
    offers: list[str]  # totals and sums that can be included
    profiles: dict[str, ImportProfile]
    aliases: dict[str, str]


@dataclass
class Batch:
    """The tables that have one layout."""

    habit: ImportProfile
    told: list[str] = field(default_factory=list)  # the user's entries that name one of these files
    streams: list[ColumnValues] = field(default_factory=list)


class Reader:
    """After `read` has raised, `tables` still tells what was understood until then."""

    def __init__(self, options: ImportOptions, known: ImportContext) -> None:
        self.warnings: list[str] = []
        self._options, self._known = options, known
        self._mapping = read_mapping(options.map)
        self._roster = RegionResolver(options, known.places, known.aliases, self.warnings)
        self._layouts: list[tuple[str, int, Layout]] = []
        self._batches: dict[str, Batch] = {}
        self._locations: list[Place] = []

    @property
    def tables(self) -> list[TableReading]:
        return [report_of(*one) for one in self._layouts]

    def read(self, files: Sequence[Upload], locations: Upload | None = None) -> Reading:
        unpacker = Unpacker(self.warnings)
        for member in unpacker.unpack([locations]) if locations else ():
            for table in read_tables(member, None, self._mapping, self.warnings):
                columns = find_columns(table, self._mapping)
                self._locations += read_locations(table, columns, self._options.decimal, self.warnings)
        mapped = {
            *self._mapping,
            *(name for habit in self._known.profiles.values() for name in read_mapping(habit.map)),
        }
        members = unpacker.unpack(files)
        for member in members:
            tables = read_tables(member, self._options.sheet, mapped, self.warnings)
            several = len(members) > 1 or len(tables) > 1
            while tables:
                with _answers_for(tables[0].name if several else None):
                    self._read(tables.pop(0))
        self._check_mapping()
        places = self._roster.finish(self._locations, alone=not self._layouts)
        try:
            values = [one for batch in self._batches.values() for one in self._combine(batch, list(places))]
        finally:
            # Asked this late so that the columns' meanings can be shown; a clash may come of a wrong match.
            if self._roster.answers.questions:
                raise QuestionError(self._roster.answers.questions)
        if self._layouts and not values:
            raise self._layouts[0][2].table.refusal(_("every value is missing."))
        self.warnings += unused_notes(self.tables)
        roster, habits_now = (
            self._roster,
            {key: batch.habit for key, batch in self._batches.items() if batch.streams},
        )
        deliveries = deliver(places, values, roster.register.by_name, self.warnings)
        return Reading(
            deliveries, self.tables, self.warnings, roster.offers, habits_now, roster.register.learnt
        )

    def _read(self, table: TextTable) -> None:
        options, publisher = self._options, publisher_of(table.header)
        scoped = [
            one.removeprefix(f"{table.name}:") for one in options.map if one.startswith(f"{table.name}:")
        ]
        habits = self._known.profiles | {key: batch.habit for key, batch in self._batches.items()}
        key = layout_key(table, habits, [*options.map, *scoped])
        batch = self._batches.setdefault(key, Batch(habits.get(key, ImportProfile()).model_copy()))
        batch.told += scoped
        habit, told = batch.habit, [*options.map, *batch.told]
        mapping = (
            publisher_mapping(table.header)
            | read_mapping(habit.map, MappingSource.MEMORY)
            | read_mapping(told)
        )
        columns = find_columns(table, mapping)
        timeless = not dated_columns(table.header) and not any(
            one.sample[1:] for one in having(columns, Role.DATE)
        )
        if timeless and not having(columns, Role.WEEK, Role.DAY) and describes_places(columns):
            self._locations += read_locations(table, columns, options.decimal, self.warnings)
            return
        layout = Layout(table, columns)
        self._layouts.append((key, table.frame.height, layout))
        check_count(table.name, sum(rows for _key, rows, _layout in self._layouts), MAX_ROWS, _("rows"))
        arrange(layout, mapping)
        for column, _label in layout.measures if publisher and publisher.totals else ():
            if (
                isinstance(column.use, ColumnMapping)
                and column.use.series.is_flow
                and column.use.basis is MappingSource.HEADER
            ):
                column.use = replace(column.use, cumulative=True, basis=MappingSource.PUBLISHER)
        places, indices = self._locate(layout, publisher.disease if publisher else None)
        codes = self._roster.codes(indices)
        if set(habit.regions).isdisjoint(codes) and not batch.streams:
            habit = batch.habit = ImportProfile(map=habit.map)
        weeks = options.weeks or habit.weeks or (publisher.weeks if publisher else None)
        calendar = DateReader(layout.table, options.date_order, weeks, habit.date_order, self.warnings)
        date_rows(layout, calendar, self.warnings)
        table, decimal = layout.table, options.decimal or habit.decimal
        if (nowhere := table.frame["place"].is_null()).any():
            column = having(columns, Role.CODE, Role.NAME)[0]
            raise table.refusal(_("the region is missing."), nowhere.arg_true()[0], column.index)
        if having(columns, Role.POPULATION):
            read_people(table, columns, table.frame["place"], places, decimal, self.warnings)
        if layout.shape is Shape.ROW_PER_CASE:
            streams = count_people(layout, calendar, self.warnings)
        else:
            streams = read_streams(layout, decimal, self.warnings)
        batch.streams += [_placed(one, places, indices) for one in streams]
        # The text is the larger part of a file, and is no longer needed.
        layout.table = table.where(pl.lit(False))
        values = sum(one.frame.height for each in self._batches.values() for one in each.streams)
        check_count(table.name, values, MAX_VALUES, _("values"))
        names = {plain(column.name) for column in columns}
        entries = {plain(entry.rpartition("=")[0]): entry for entry in (*habit.map, *told)}
        habit.map = [
            entry for name, entry in entries.items() if name in names | set(map(plain, table.header))
        ]
        habit.regions = sorted({*codes, *habit.regions})[:REGIONS_REMEMBERED]
        habit.date_order = options.date_order or calendar.shown or habit.date_order
        habit.weeks, habit.decimal = weeks, decimal

    def _combine(self, batch: Batch, wanted: list[int]) -> list[SeriesValues]:
        values = combine(batch.streams, batch.habit.cumulative, wanted, self.warnings)
        uses = ((one.column.name, one.column.use) for one in batch.streams)
        batch.habit.cumulative = {
            name: bool(use.cumulative) for name, use in uses if isinstance(use, ColumnMapping)
        }
        return values

    def _locate(self, layout: Layout, disease: Disease | None) -> tuple[list[Place], list[int]]:
        """Gives each row its `place`. Returns the table's places and their numbers in the whole import."""
        table = layout.table
        rows, places = read_places(table, layout.columns, table.sheet or table.stem)
        layout.table = replace(table, frame=table.frame.with_columns(place=rows))
        give_diseases(layout, places, self._options.disease or disease)
        # In our own export, a region called “Total” is there because somebody wanted it.
        exported = {"code", "series", "value"} <= set(map(plain, table.header))
        for place in places:
            summing = (place.total and not exported) or place.code in layout.totals
            place.total = summing and len(places) > 1
        places = with_sums(places)
        return places, self._roster.enter(table.name, places)

    def _check_mapping(self) -> None:
        layouts = [layout for _key, _rows, layout in self._layouts]
        names = {
            plain(scope + name)
            for one in layouts
            for scope in ("", f"{one.table.name}:")
            for name in (*one.table.header, *(column.name for column in one.columns))
        }
        labels = {plain(label) for one in layouts for _column, label in one.measures if label}
        if (unmatched := self._mapping.keys() - names - labels) and not self._locations:
            raise InvalidError(_("There is no column {name} to map.").format(name=quoted(min(unmatched))))


@contextmanager
def _answers_for(file: str | None) -> Iterator[None]:
    """Files of cases and of deaths may both have a column “value”, so an answer about one names its file."""
    try:
        yield
    except QuestionError as error:
        (question,) = error.questions
        if not file or question.option != "map":
            raise
        choices = {f"{file}:{value}": label for value, label in question.choices.items()}
        raise QuestionError([replace(question, choices=choices)]) from None


def _placed(stream: ColumnValues, places: list[Place], indices: list[int]) -> ColumnValues:
    """With the import's numbers for places, and each province once more as a part of its country."""
    frame = stream.frame
    countries = {part: index for index, place in enumerate(places) for part in place.parts}
    if countries:
        parts = frame.filter(pl.col("place").is_in(list(countries))).with_columns(
            place=pl.col("place").replace_strict(countries, return_dtype=pl.UInt32),
            part=pl.struct(pl.col("place").replace_strict(dict(enumerate(indices))), "part").hash(),
        )
        frame = pl.concat([frame, parts])
    frame = frame.with_columns(place=pl.Series(indices, dtype=pl.UInt32).gather(frame["place"]))
    if countries or indices != sorted(indices):
        frame = frame.sort("place", "part", maintain_order=True)
    return replace(stream, table=stream.table.where(pl.lit(False)), frame=frame)
