"""Whether a column's values bear out what its header seems to say. Publishers use the same words unalike."""

import polars as pl

from app.domain.intake.targets import TARGETS, Role
from app.domain.series import STOCKS, Series
from app.domain.text import _
from app.ingest.mapping.column_values import ColumnValues
from app.ingest.mapping.running_totals import LONGEST_OUTBREAK_RISE, evidence_of
from app.ingest.vocabulary.column_mapping import MappingSource

MIN_REPORTS = 28
# Corrections are rare, while a net change is below zero about half of the time.
MAX_NEGATIVE = 0.25
# Most patients stay overnight, so their number moves by less than the noise of a count, which is this large.
COUNTING_NOISE, RESTLESS = 0.7, 0.06


def check_values(stream: ColumnValues, beside: list[ColumnValues], warnings: list[str]) -> None:
    """For a stream that is about to be used. `beside` are all of its table."""
    meaning = stream.meaning
    if meaning.basis is not MappingSource.HEADER or meaning.capacity or stream.frame.height < MIN_REPORTS:
        return
    values = stream.frame["value"]
    if (values < 0).sum() > max(MAX_NEGATIVE * int((values != 0).sum()), MIN_REPORTS / 4):
        text = _("many values are below zero, as in the change of a level; what is it?")
        raise _question(stream, text, meaning.target, Role.IGNORE)
    if meaning.series in STOCKS and "current" not in meaning.tags:
        _check_patients(stream, warnings)
    elif meaning.series is Series.ADMISSIONS and _is_odd_total(stream, beside):
        text = _("it often falls, unlike the totals beside it; what is it?")
        raise _question(stream, text, Series.HOSPITALISED, Series.ADMISSIONS)


def _check_patients(stream: ColumnValues, warnings: list[str]) -> None:
    """“Hospitalised” may count those who are there, all who ever were, or those who came that day."""
    series, found = stream.meaning.series, evidence_of(stream.frame)
    if found.verdict and found.rises > LONGEST_OUTBREAK_RISE + 50 * found.falls:
        other = "admissions:cumulative" if series is Series.HOSPITALISED else Role.IGNORE
        raise _question(
            stream, _("it hardly ever falls, unlike a number of patients; what is it?"), series, other
        )
    level = pl.col("value")
    days = stream.frame.with_columns(step=level.diff().abs()).filter(
        pl.col("date").diff().dt.total_days() == 1, level >= 10
    )
    if series is Series.HOSPITALISED and days.height >= MIN_REPORTS:
        noise = pl.max_horizontal(COUNTING_NOISE * level.sqrt(), RESTLESS * level)
        if days.select((pl.col("step") > noise).mean()).item() > 0.5:
            cause = _(
                "it was read as patients in hospital, but jumps from day to day as admissions do; "
                "if it counts those, map it to admissions."
            )
            warnings.append(stream.table.remark(cause, column=stream.column.index))


def _is_odd_total(stream: ColumnValues, beside: list[ColumnValues]) -> bool:
    def bare_total(one: ColumnValues) -> bool:
        return one.meaning.tags & {"total", "new", "weekly"} == {"total"}

    running = [one for one in beside if bare_total(one) and one.meaning.cumulative]
    return bare_total(stream) and not stream.meaning.cumulative and bool(running)


def _question(stream: ColumnValues, text: str, *targets: str) -> Exception:
    choices = {f"{stream.column.name}={target}": TARGETS[target] for target in targets}
    return stream.table.question(text, "map", choices, column=stream.column.index)
