"""Separated text as rows. Regular stretches are split by Polars, and the rest by the lenient `csv` module."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice

import polars as pl

from app.domain.errors import UnreadableFileError
from app.domain.intake.limits import MAX_COLUMNS, MAX_ROWS, check_count
from app.domain.text import _
from app.ingest.formats.encodings import open_text

# In the order of trust: a comma also stands in numbers and sentences.
SEPARATORS = "\t;|,"
HEAD_ROWS = 60
LONGEST_LINE = 2_000_000
_PIECE = 4_000_000
_WIDEST_REGULAR = 200


class DelimitedText:
    def __init__(self, name: str, content: bytes, separator: str | None = None) -> None:
        self.name, self._content = name, content
        self.lines = max(content.count(b"\n"), content.count(b"\r"))
        check_count(name, self.lines - 1, MAX_ROWS, _("rows"))
        stream = open_text(name, content)
        lines = list(islice(iter(lambda: self._line(stream), ""), 4 * HEAD_ROWS))
        self.separator = separator or _separator(lines[:HEAD_ROWS])
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        # The first rows that are not blank, each with the line on which it ends.
        self.head: list[tuple[int, list[str]]] = []
        with suppress(csv.Error):
            for row in reader:
                check_count(name, len(row), MAX_COLUMNS, _("columns"))
                if any(cells := [cell.strip() for cell in row]) and len(self.head) < HEAD_ROWS:
                    self.head.append((reader.line_num, cells))

    def body(self, after: int, width: int, columns: Sequence[int]) -> pl.DataFrame:
        """The rows below line `after`: their `line`, their number of `cells`, and `columns` as text."""
        stream = open_text(self.name, self._content)
        for _line in range(after):
            stream.readline()
        frames, text = [self._frame([], columns)], pl.col(pl.String).str.strip_chars()

        def keep(frame: pl.DataFrame) -> None:
            frame = frame.with_columns(pl.when(text != "").then(text))
            frames.append(frame.filter(pl.any_horizontal(pl.col(pl.String).is_not_null())))

        while piece := stream.read(_PIECE) + self._line(stream):
            regular, irregular = self._divided(piece, width)
            if regular:
                keep(frame := self._split(regular, after, width, columns))
                after += frame.height
            if irregular:
                rows, after = self._parse(irregular, stream, after, width)
                keep(self._frame(rows, columns))
        return pl.concat(frames)

    def _line(self, stream: io.TextIOWrapper) -> str:
        line = stream.readline(LONGEST_LINE + 1)
        check_count(self.name, len(line), LONGEST_LINE, _("characters in a line"))
        return line

    def _divided(self, piece: str, width: int) -> tuple[str, str]:
        """The lines up to the first that any two parsers might read differently, and the rest."""
        if not 1 < width <= _WIDEST_REGULAR or self.separator == " ":
            return "", piece
        separator = f"\\x{ord(self.separator):02x}"
        cell = f'(?:"(?:[^"\\n]|"")*"|[^"\\n{separator}]*)'
        pattern = f"^(?:{cell}(?:{separator}{cell}){{{width - 1}}}\\n)*"
        if pl.Series([piece]).str.contains(f"{pattern}$").item():
            return piece, ""
        length = pl.Series([piece]).str.extract_all(pattern).list.first().str.len_chars().item()
        return piece[:length], piece[length:]

    def _split(self, text: str, after: int, width: int, columns: Sequence[int]) -> pl.DataFrame:
        header = self.separator.join(map(str, range(width)))
        frame = pl.read_csv(
            f"{header}\n{text}".encode(), separator=self.separator, infer_schema=False, columns=columns
        )
        lines = pl.int_range(after + 1, after + 1 + frame.height, dtype=pl.UInt32)
        return frame.select(lines.alias("line"), pl.lit(width, pl.UInt32).alias("cells"), pl.all())

    def _parse(
        self, text: str, rest: Iterable[str], after: int, width: int
    ) -> tuple[list[tuple[int, int, list[str]]], int]:
        """A quoted cell may run on into `rest`. Returns the rows, and the last line that was read."""
        lines = io.StringIO(text).readlines()
        reader = csv.reader(chain(lines, rest), delimiter=self.separator, strict=True, skipinitialspace=True)
        rows = []
        while reader.line_num < len(lines):
            line = after + reader.line_num + 1
            try:
                row = next(reader)
            except csv.Error as error:
                cause = _("a quotation mark is misplaced or a cell is too long ({detail}).")
                raise UnreadableFileError(self.name, cause.format(detail=error), line) from None
            spare = len(row) > width and not "".join(row[width:]).strip()
            if row:
                rows.append((line, width if spare else len(row), row + [""] * (width - len(row))))
        return rows, after + reader.line_num

    @staticmethod
    def _frame(rows: list[tuple[int, int, list[str]]], columns: Sequence[int]) -> pl.DataFrame:
        places = [pl.Series(name, [row[at] for row in rows], pl.UInt32) for at, name in enumerate(_PLACE)]
        texts = [pl.Series(str(at), [row[2][at] for row in rows], pl.String) for at in columns]
        return pl.DataFrame(places + texts)


_PLACE = ("line", "cells")


def _separator(lines: list[str]) -> str:
    """The first that splits nearly as many lines evenly as any other does."""
    if lines and (declared := re.match(r'"?sep=([\t;|,])', lines[0])):
        return declared[1]

    def widths(separator: str) -> Iterator[int]:
        with suppress(csv.Error):
            yield from map(len, csv.reader(lines, delimiter=separator, skipinitialspace=True))

    split = {separator: sum(width > 1 for width in widths(separator)) for separator in SEPARATORS}
    if best := max(split.values()):
        return next(separator for separator in SEPARATORS if split[separator] >= 0.7 * best)
    spaced = Counter(width for width in widths(" ") if width)
    return " " if len(spaced) == 1 else ","
