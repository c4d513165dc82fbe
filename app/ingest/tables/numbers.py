"""A column of numbers. It is read whole, because 1.234 alone can be ambiguous."""

import re

import polars as pl

from app.domain.intake.imports import DecimalMark
from app.domain.regions import LARGEST_POPULATION
from app.domain.text import _, count, quoted
from app.ingest.tables.table import TextTable

MISSING = (
    "na", "n/a", "n.a.", "nan", "null", "none", "nd", "-", "--", "–", "—", ".", "..", "...",
    ":", "?", "н/д", "нд", "нет данных", "no data", "not available", "missing",
)  # fmt: skip
# A spreadsheet's error, or a count that was withheld for being small.
_WITHHELD = r"(?i)^(#(n/a|н/д|[^ ]+[!?]|#+)|\*+|<=? ?\d+|suppressed)$"
_NUMERIC = re.compile(r"'?[+\-−]?(\d[\d\s'’.,]*|[.,]\d+)([eE][+-]?\d+)?\s?%?")
_DOUBTFUL = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
# With the decimal mark as P and the other one as T.
_WHOLE = r"\d+|[1-9]\d{0,2}(T\d{3})+|[1-9]\d?(T\d\d)+T\d{3}|[1-9]\d{0,2}([ '’]\d{3})+"
_SHAPE = rf"^[+-]?({_WHOLE})?(P\d*)?([eE][+-]?\d+)?$"
_MARKS = {DecimalMark.POINT: (".", ","), DecimalMark.COMMA: (",", ".")}


def looks_numeric(text: str) -> bool:
    return bool(_NUMERIC.fullmatch(text)) and not re.fullmatch(
        r"\d\d?\.\d\d?\.\d+|\d{4}\.\d\d?\.\d\d?.*", text
    )


def read_numbers(
    table: TextTable, column: int, decimal: DecimalMark | None, warnings: list[str], whole: bool = True
) -> pl.Series:
    """Null where a value is missing. `whole` says that the numbers count people."""
    cells = table[column]
    plain = cells.cast(pl.Float64, strict=False)
    odd = cells.is_not_null() & (~plain.is_finite().fill_null(False) | cells.str.contains(_DOUBTFUL))
    if odd.any():
        texts = cells.filter(odd).unique(maintain_order=True)
        numbers = _unusual(table, column, texts, decimal, warnings, whole)
        plain = cells.replace_strict(texts, numbers, default=plain, return_dtype=pl.Float64)
    if (large := plain.abs() > LARGEST_POPULATION * 10).any():
        row = large.arg_true()[0]
        raise table.refusal(_("{text} is too large.").format(text=quoted(cells[row])), row, column)
    return plain


def _unusual(
    table: TextTable,
    column: int,
    texts: pl.Series,
    decimal: DecimalMark | None,
    warnings: list[str],
    whole: bool,
) -> pl.Series:
    clean = _cleaned(texts if whole else texts.str.strip_suffix("%"))
    withheld = clean.str.contains(_WITHHELD)
    readings = {mark: _as_number(clean, mark) for mark in DecimalMark}
    missing = withheld | clean.str.to_lowercase().is_in(("", *MISSING))
    point, comma = readings.values()
    if (wrong := ~missing & point.is_null() & comma.is_null()).any():
        text = texts[wrong.arg_true()[0]]
        cause = _("{text} is not a number; write it like 1234 or 12.5, or leave it empty if it is missing.")
        raise table.refusal(cause.format(text=quoted(text)), table.row_of(column, text), column)
    if withheld.any():
        rows = table[column].is_in(texts.filter(withheld).implode())
        cause = _("{text} was read as missing; cells like it: {number}.")
        text = quoted(texts.filter(withheld)[0])
        warnings.append(
            table.remark(cause.format(text=text, number=count(int(rows.sum()))), rows.arg_true()[0], column)
        )
    if (doubtful := (point != comma).fill_null(False)).any():
        text = texts[doubtful.arg_true()[0]]
        decimal = decimal or _decimal_mark(table, column, text, whole)
    chosen = readings[decimal or DecimalMark.POINT].fill_null(point).fill_null(comma)
    return chosen / (1 + 99 * texts.str.ends_with("%").cast(pl.Float64))


def _cleaned(texts: pl.Series) -> pl.Series:
    # A raised digit marks a footnote, and would become a digit of the number.
    texts = texts.str.replace(r"(\d)[¹²³⁰-⁹*]+$", "$1")
    return texts.str.normalize("NFKC").str.replace("−", "-").str.strip_chars(" '\0")


def _as_number(clean: pl.Series, mark: DecimalMark) -> pl.Series:
    decimal, thousands = _MARKS[mark]
    fits = clean.str.contains(_SHAPE.replace("P", f"[{decimal}]").replace("T", f"[{thousands}]"))
    digits = clean.str.replace_all(f"[{thousands} '’]", "").str.replace(",", ".")
    return pl.select(pl.when(fits).then(digits.cast(pl.Float64, strict=False))).to_series()


def _marks_shown(texts: pl.Series) -> list[DecimalMark]:
    """Those that some cell cannot be read without."""
    clean = _cleaned(texts.drop_nulls().unique())
    point, comma = (_as_number(clean, mark).is_not_null() for mark in DecimalMark)
    return [
        mark for mark, only in zip(DecimalMark, (point & ~comma, comma & ~point), strict=True) if only.any()
    ]


def _decimal_mark(table: TextTable, column: int, text: str, whole: bool) -> DecimalMark:
    cells = table[column]
    as_decimal, as_thousands = list(DecimalMark)[:: 1 if "." in text else -1]
    if not whole:
        return as_decimal
    if len(shown := _marks_shown(cells)) == 1:
        return shown[0]
    # Counts that pass 1,000 gain a mark; rates with three decimals have one throughout.
    if not shown and cells.str.contains(r"^[1-9]\d\d$").any():
        return as_thousands
    others = pl.Series([cell for other in table.columns for cell in table.sample(other)], dtype=pl.String)
    if not shown and (_marks_shown(others) == [as_thousands] or ("," in text and table.separator != ";")):
        return as_thousands
    choices = {
        as_thousands.value: _("It marks thousands: {number}").format(number=re.sub(r"[.,]", "", text)),
        as_decimal.value: _("It is the decimal mark: about {number}").format(
            number=re.split(r"[.,]", text)[0]
        ),
    }
    question = _("does the mark in {text} separate thousands or decimals?").format(text=quoted(text))
    raise table.question(question, "decimal", choices, table.row_of(column, text), column)
