"""Rows as CSV, JSON or Excel. Text comes in pieces, so that a large result is never held whole."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import chain, islice

from app.domain.errors import TooLargeError
from app.domain.regions import Region
from app.domain.text import _, count
from app.services.context import Context
from app.services.regions import observations_of

Rows = Iterable[Sequence[object]]

VALUE_COLUMNS = ("region", "date", "series", "value")
DATA_COLUMNS = ("code", "name", "disease", "population", "date", "series", "value")
MAX_EXCEL_ROWS = 1_048_575
_FORMULA = re.compile(r"'*[=+@\t\r-]")
_ROWS_PER_PIECE = 5_000


def data_rows(context: Context, regions: Iterable[Region]) -> Rows:
    """The current values as reported, with what an import needs to forecast from them."""
    for region in regions:
        settings = (region.code, region.name, region.disease.value, region.population)
        yield from (
            (*settings, day, series, value) for series, day, value in observations_of(context, region)
        )


def csv_text(columns: Sequence[str], rows: Rows) -> Iterator[str]:
    remaining = chain([columns], rows)
    while piece := list(islice(remaining, _ROWS_PER_PIECE)):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(csv_cell, row) for row in piece)
        yield text.getvalue()


def json_text(columns: Sequence[str], rows: Rows) -> Iterator[str]:
    """A list with one object per row."""
    yield "["
    for index, row in enumerate(rows):
        record = json.dumps(dict(zip(columns, row, strict=True)), default=str, ensure_ascii=False)
        yield f"{',' if index else ''}\n{record}"
    yield "\n]\n"


def csv_cell(value: object) -> object:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    # A spreadsheet would run such text as a formula. An import takes the apostrophe off again.
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def excel_file(columns: Sequence[str], rows: Rows) -> bytes:
    """Text is stored as text, whatever it begins with."""
    from xlsxwriter import Workbook

    file = io.BytesIO()
    with Workbook(file, {"constant_memory": True, "default_date_format": "yyyy-mm-dd"}) as workbook:
        sheet = workbook.add_worksheet("Epihorizon")
        sheet.set_column(0, len(columns) - 1, 14)
        sheet.freeze_panes(1, 0)
        sheet.write_row(0, 0, columns, workbook.add_format({"bold": True}))
        for line, row in enumerate(rows, 1):
            if line > MAX_EXCEL_ROWS:
                raise TooLargeError(
                    _("A sheet holds {most} rows; take CSV.").format(most=count(MAX_EXCEL_ROWS))
                )
            for column, value in enumerate(row):
                if isinstance(value, int | float | date):
                    sheet.write(line, column, value)
                elif value is not None:
                    sheet.write_string(
                        line, column, str(csv_cell(value) if str(value).startswith("'") else value)
                    )
    return file.getvalue()
