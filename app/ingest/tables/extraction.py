"""From one file to its tables."""

import re
from collections.abc import Collection
from dataclasses import replace

import polars as pl

from app.domain.errors import Question, QuestionError, UnreadableFileError
from app.domain.intake.imports import Upload
from app.domain.intake.limits import MAX_VALUES, check_count
from app.domain.intake.targets import Role
from app.domain.text import _, listed, quoted
from app.ingest.formats.archives import OLD_EXCEL, ZIP
from app.ingest.formats.conversion import converted
from app.ingest.formats.delimited import DelimitedText
from app.ingest.formats.encodings import open_text
from app.ingest.tables.header import Header, dated_columns, find_header
from app.ingest.tables.numbers import looks_numeric
from app.ingest.tables.table import TextTable
from app.ingest.vocabulary.column_mapping import ColumnMapping, meaning_of, role_of
from app.ingest.vocabulary.date_formats import looks_dated
from app.ingest.vocabulary.publishers import publisher_mapping
from app.ingest.vocabulary.words import plain

ALL_SHEETS = "*"
# Of a wider table, numbers that mean nothing to us are not kept in memory.
WIDE = 20
_JSON = re.compile(r"(\s*(//|```).*\n)*\s*(\{|\[\s*[\[{\]])")


def read_tables(
    upload: Upload, sheet: str | None, mapped: Collection[str], warnings: list[str]
) -> list[TextTable]:
    name, content = upload
    if content.startswith((ZIP, OLD_EXCEL)):
        return _workbook(upload, sheet, mapped, warnings)
    start = open_text(name, content).read(5_000)
    if _JSON.match(start):
        source = DelimitedText(name, converted(name, content, workbook=False)[0].content, ",")
        table = _table(source, Header(source.head[0][1], {}, "", 1, True) if source.head else None, mapped)
        return [replace(table, frame=table.frame.with_columns(pl.col("line") - 1), unit="record")]
    if re.match(r"\s*<(!doctype|html|\?xml|table)", start, re.IGNORECASE):
        raise UnreadableFileError(name, _("this is a web page or XML, not a table; save it as CSV."))
    source = DelimitedText(name, content)
    return [_table(source, find_header(source.head, mapped) if source.head else None, mapped)]


def _workbook(
    upload: Upload, wanted: str | None, mapped: Collection[str], warnings: list[str]
) -> list[TextTable]:
    sheets = converted(*upload, workbook=True)
    sources = {sheet.name: DelimitedText(upload.name, sheet.content, ",") for sheet in sheets}
    headers = {name: find_header(source.head, mapped) for name, source in sources.items() if source.head}
    if wanted and wanted != ALL_SHEETS:
        chosen = [name for name in headers if name.casefold() == wanted.casefold()]
        if not chosen:
            cause = _("there is no sheet {name} with data; it has {names}.")
            raise UnreadableFileError(upload.name, cause.format(name=quoted(wanted), names=listed(headers)))
    else:
        shown = [sheet.name for sheet in sheets if sheet.name in headers and not sheet.hidden] or list(
            headers
        )
        chosen = [name for name in shown if _holds_reports(sources[name], headers[name])] or shown[:1]
        if len(chosen) > 1 and not wanted:
            text = _("{file}: several sheets hold data; which is meant?").format(file=upload.name)
            choices = {name: name for name in chosen} | {ALL_SHEETS: _("All of them")}
            raise QuestionError([Question(text, "sheet", choices)])
        if others := [name for name in headers if name not in chosen]:
            message = _("{file}: these sheets were not read: {names}.")
            warnings.append(message.format(file=upload.name, names=listed(others)))
    if not chosen:
        raise UnreadableFileError(upload.name, _("the file is empty."))
    return [
        replace(
            _table(sources[name], headers[name], mapped),
            sheet=name * (len(chosen) > 1),
            unit="row",
            label=name,
        )
        for name in chosen
    ]


def _holds_reports(source: DelimitedText, header: Header) -> bool:
    rows = [cells for line, cells in source.head if line > header.last_line]
    timed = dated_columns(header.names) or {Role.DATE, Role.WEEK, Role.DAY} & set(map(role_of, header.names))
    filled = sum(any(looks_numeric(cell) or looks_dated(cell) for cell in cells) for cells in rows)
    dated = sum(any(map(looks_dated, cells)) for cells in rows)
    return bool((timed and filled > len(rows) / 2) or (dated > 2 and dated > len(rows) / 2))


def _table(source: DelimitedText, header: Header | None, mapped: Collection[str]) -> TextTable:
    if header is None:
        raise UnreadableFileError(source.name, _("the file is empty."))
    names = header.names
    if not header.recognised and any(map(looks_dated, names)) and any(map(looks_numeric, names)):
        cause = _("the table has no header; add a first row that names its columns, like date,cases.")
        raise UnreadableFileError(source.name, cause)
    columns = list(range(len(names)))
    counted = [at for at in columns if _is_series(meaning_of(names[at]))]
    if len(names) > WIDE and counted and not dated_columns(names):
        rows = [cells for line, cells in source.head if line > header.last_line]
        told = {*mapped, *publisher_mapping(names)}
        known = [bool(plain(name) in told or role_of(name) or _is_series(meaning_of(name))) for name in names]
        worded = {at for row in rows for at, cell in enumerate(row) if cell and not looks_numeric(cell)}
        # Beside a column per region, one header may happen to sound like a series.
        if len(counted) > 1:
            columns = [at for at in columns if known[at] or at in worded]
    check_count(source.name, source.lines * len(columns), 3 * MAX_VALUES, _("cells"))
    frame = source.body(header.last_line, len(names), columns)
    # Files that were joined repeat their header. Under a heading, it starts another table.
    repeated = pl.all_horizontal(pl.col(str(at)).eq_missing(names[at] or None) for at in columns[:20])
    heading = pl.sum_horizontal(pl.col(pl.String).is_not_null()).shift() == 1
    if (again := frame.filter(repeated)).height and frame.filter(repeated & heading).height:
        cause = _("a second table starts here; give each a file or sheet, or add a column for the region.")
        raise UnreadableFileError(source.name, cause, again["line"][0])
    frame = frame.filter(~repeated)
    table = TextTable(
        source.name,
        names,
        frame,
        len(names),
        header.title,
        separator=source.separator,
        remarks=header.remarks,
    )
    if frame.is_empty():
        raise table.refusal(_("the file has a header and no data."))
    return table


def _is_series(meaning: ColumnMapping | None) -> bool:
    return meaning is not None and not meaning.doubt
