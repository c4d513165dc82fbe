"""Workbooks and JSON as CSV. A small file can ask for any amount of memory, so a capped process does this."""

import csv
import io
import pickle
import re
import resource
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from app.domain.errors import EpihorizonError, TooLargeError, UnreadableFileError
from app.domain.intake.limits import MAX_CONVERSION_MEGABYTES, MAX_CONVERSION_SECONDS, check_size
from app.domain.text import _, count
from app.ingest.formats.json_records import json_rows

_LIKE_THOUSANDS = re.compile(r"-?\d{1,3}\.\d{3}")


class Sheet(NamedTuple):
    name: str
    content: bytes
    hidden: bool = False


def converted(name: str, content: bytes, workbook: bool) -> list[Sheet]:
    line = [sys.executable, "-P", "-m", __name__]
    try:
        given = pickle.dumps((name, content, workbook))
        result = subprocess.run(line, input=given, capture_output=True, timeout=MAX_CONVERSION_SECONDS)
    except subprocess.TimeoutExpired:
        result = None
    if result is None or result.returncode:
        message = _("{name}: reading it takes more than {size} MB or {seconds} s; save it as CSV.")
        size = count(MAX_CONVERSION_MEGABYTES)
        raise TooLargeError(message.format(name=name, size=size, seconds=MAX_CONVERSION_SECONDS))
    outcome = pickle.loads(result.stdout)
    if isinstance(outcome, tuple):
        kind, arguments = outcome
        raise kind(*arguments)
    return [Sheet(*sheet) for sheet in outcome]


def _sheets(name: str, content: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets: list[Sheet] = []
    for entry in workbook.sheets_metadata:
        if entry.typ == SheetTypeEnum.WorkSheet:
            sheet = workbook.get_sheet_by_name(entry.name)
            rows = sheet.to_python(skip_empty_area=False)
            for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
                # A name merged down holds for each row. A number must not be counted again.
                with suppress(IndexError):
                    for row in rows[top + 1 : bottom + 1] if left == right else ():
                        row[left] = "" if isinstance(rows[top][left], float | int) else rows[top][left]
            sheets.append(Sheet(entry.name, _as_csv(name, rows), entry.visible != SheetVisibleEnum.Visible))
            check_size(name, sum(len(sheet.content) for sheet in sheets))
    return sheets


def _as_csv(name: str, rows: Iterable[list[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        writer.writerow([_number(cell) if isinstance(cell, float) else cell for cell in row])
        check_size(name, text.tell())
    return text.getvalue().encode(errors="replace")


def _number(value: float) -> str:
    text = f"{value:.15g}"
    # A typed number leaves no doubt, and its text must not raise any.
    return f"{text}0" if _LIKE_THOUSANDS.fullmatch(text) else text


def _convert(name: str, content: bytes, workbook: bool) -> list[Sheet]:
    try:
        return _sheets(name, content) if workbook else [Sheet("", _as_csv(name, json_rows(name, content)))]
    except (EpihorizonError, MemoryError):
        raise
    except BaseException as error:  # A fault inside the Rust library is not an Exception.
        if "limit exceeded" in str(error):
            raise MemoryError from error
        cause = _("the workbook is damaged or has a password.") if workbook else _("this JSON is no table.")
        raise UnreadableFileError(name, cause) from error


def _main() -> None:
    # This fails where a lower cap is already set.
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_AS, (MAX_CONVERSION_MEGABYTES * 1_000_000,) * 2)
    outcome: object
    try:
        outcome = [tuple(sheet) for sheet in _convert(*pickle.load(sys.stdin.buffer))]
    except UnreadableFileError as error:
        outcome = (UnreadableFileError, (error.file, error.cause, error.line))
    except TooLargeError as error:
        outcome = (TooLargeError, error.args)
    pickle.dump(outcome, sys.stdout.buffer)


if __name__ == "__main__":
    _main()
