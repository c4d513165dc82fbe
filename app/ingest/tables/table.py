"""A header and rows of text, which can say where in its file a cell was."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PurePosixPath
from typing import Self

import polars as pl

from app.domain.errors import Question, QuestionError, UnreadableFileError
from app.domain.text import quoted

SAMPLE_ROWS = 300


@dataclass(frozen=True)
class TextTable:
    """`frame` has each row's `line` and number of `cells`, and a text column per index; blank is null."""

    file: str
    header: list[str]
    frame: pl.DataFrame
    width: int  # of the file's header
    title: str = ""  # the text above the header
    sheet: str = ""  # only where several are read
    label: str = ""  # the sheet's name in any case
    separator: str = ","
    unit: str = "line"  # or a workbook's "row", or JSON's "record"
    # What further header rows say of a column, such as its unit or its group.
    remarks: Mapping[int, str] = field(default_factory=dict)
    # Columns made by unfolding a wide table; each row's `origin` is the column that it came from.
    unfolded: frozenset[int] = frozenset()

    @property
    def name(self) -> str:
        return f"{self.file} ({self.sheet})" if self.sheet else self.file

    @property
    def stem(self) -> str:
        return PurePosixPath(self.file).stem

    @cached_property
    def columns(self) -> list[int]:
        return [int(name) for name in self.frame.columns if name.isdigit()]

    def __getitem__(self, column: int) -> pl.Series:
        return self.frame[str(column)]

    def sample(self, column: int) -> list[str]:
        """Different texts from all over the column."""
        cells = self[column].drop_nulls()
        return cells.gather_every(len(cells) // SAMPLE_ROWS + 1).unique(maintain_order=True).to_list()

    def where(self, wanted: pl.Series | pl.Expr) -> Self:
        return replace(self, frame=self.frame.filter(wanted))

    def row_of(self, column: int, text: str | None) -> int:
        return int(self[column].eq_missing(text).arg_true()[0])

    def refusal(self, cause: str, row: int | None = None, column: int | None = None) -> UnreadableFileError:
        if column in self.unfolded:
            column = None if row is None else self.frame["origin"][row]
        name = None if column is None else f"{column + 1} (" + quoted(self.header[column]) + ")"
        line = None if row is None else self.frame["line"][row]
        return UnreadableFileError(self.name, cause, line, name, self.unit)

    def remark(self, text: str, row: int | None = None, column: int | None = None) -> str:
        """A warning, with its place in the file."""
        return str(self.refusal(text, row, column))

    def question(
        self,
        text: str,
        option: str,
        choices: dict[str, str],
        row: int | None = None,
        column: int | None = None,
    ) -> QuestionError:
        return QuestionError([Question(self.remark(text, row, column), option, choices)])
