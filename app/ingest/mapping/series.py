"""From the streams of tables with one layout to one series of each kind for each place."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import polars as pl

from app.domain.errors import UnreadableFileError
from app.domain.intake.targets import Role
from app.domain.series import COVARIATE_MAXIMA, Series
from app.domain.text import _, count, quoted, significant
from app.ingest.mapping.column_checks import MIN_REPORTS, check_values
from app.ingest.mapping.column_values import KEY, ColumnValues
from app.ingest.mapping.running_totals import decide, evidence_of, steps_of, without_dropouts
from app.ingest.mapping.strata import added_up
from app.ingest.vocabulary.column_mapping import ColumnMapping, MappingSource
from app.ingest.vocabulary.words import plain

_RANKS = {MappingSource.USER: 2, MappingSource.MEMORY: 1, MappingSource.PUBLISHER: 0, MappingSource.HEADER: 0}


@dataclass
class SeriesValues:
    """`frame` has `place`, `date`, `as_of`, `value` and `opening`."""

    file: str
    meaning: ColumnMapping
    frame: pl.DataFrame
    # `place`, `date` and the running total's `step`, where it is not the day's value.
    disagreements: pl.DataFrame = field(default_factory=pl.DataFrame)


def without_repeats(frame: pl.DataFrame, key: list[str], file: str, name: str) -> pl.DataFrame:
    """Files may overlap, but not disagree."""
    frame = frame.unique([*key, "value"], keep="first", maintain_order=True).sort(key, maintain_order=True)
    if (twice := frame.filter(pl.struct(key).is_duplicated())).height:
        cause = _("{name} on {day} is {value} here and {earlier} in an earlier file; import them one by one.")
        earlier, value = map(significant, twice["value"][:2])
        raise UnreadableFileError(
            file, cause.format(name=name, day=twice["date"][0], value=value, earlier=earlier)
        )
    return frame


def combine(
    streams: list[ColumnValues], habits: dict[str, bool], wanted: list[int], warnings: list[str]
) -> list[SeriesValues]:
    """A running total may go on from file to file, so the tables are joined first. `wanted` are places."""
    by_column: dict[tuple[str, ColumnMapping], list[ColumnValues]] = defaultdict(list)
    for stream in streams:
        by_column[plain(stream.column.name), stream.meaning].append(stream)
    pooled = [_pooled(alike) for alike in by_column.values()]
    rivals: dict[tuple[Series, bool], list[ColumnValues]] = defaultdict(list)
    for stream, cumulative in zip(pooled, decide(pooled, habits, warnings), strict=True):
        stream.meaning = stream.column.use = replace(
            stream.meaning, cumulative=cumulative, tags=stream.meaning.tags
        )
        stream.frame = stream.frame.filter(pl.col("place").is_in(wanted))
        rivals[stream.meaning.series, stream.meaning.capacity].append(stream)
    found = [one for alike in rivals.values() for one in _chosen(alike, pooled, warnings)]
    for first, alike in zip(pooled, by_column.values(), strict=True):
        for other in alike:
            other.column.use, other.column.why = first.column.use, first.column.why
    return found


def _pooled(streams: list[ColumnValues]) -> ColumnValues:
    first, last = streams[0], streams[-1]
    if len(streams) == 1:
        return first
    if first.table.name == streams[1].table.name:
        cause = _("this column and column {other} have the same name; remove or rename one.")
        raise first.table.refusal(cause.format(other=first.column.index + 1), column=streams[1].column.index)
    if first.meaning.cumulative is None and first.meaning.series.is_flow:
        files = {evidence_of(stream.frame).verdict: stream.table.name for stream in streams}
        if files.keys() >= {True, False}:
            cause = _("{name} is a running total here and new counts in {other}; import them one by one.")
            raise UnreadableFileError(
                files[True], cause.format(name=quoted(first.column.name), other=files[False])
            )
    frame = pl.concat(stream.frame for stream in streams)
    return replace(first, frame=without_repeats(frame, KEY, last.table.name, quoted(first.column.name)))


def _rank(stream: ColumnValues) -> tuple[int, bool, bool]:
    """The user's word beats a header, and a daily column beats a running total."""
    meaning = stream.meaning
    stated = meaning.basis is not MappingSource.HEADER or bool(
        meaning.tags & {"new", "current", "cumulative", "weekly"}
    )
    return _RANKS[meaning.basis], not meaning.cumulative, stated


def _chosen(
    rivals: list[ColumnValues], beside: list[ColumnValues], warnings: list[str]
) -> list[SeriesValues]:
    """For each place, the best stream that has values there."""
    rivals = sorted(rivals, key=_rank, reverse=True)
    chosen: list[tuple[ColumnValues, SeriesValues]] = []
    for stream in rivals:
        frame = stream.frame.with_columns(opening=False)
        if stream.meaning.cumulative:
            frame = steps_of(totals := without_dropouts(stream.frame))
            if (dropouts := stream.frame.height - totals.height) and not chosen:
                cause = _("zeros amid the running total {name} were read as missing; such values: {number}.")
                warnings.append(
                    stream.table.remark(cause.format(name=quoted(stream.column.name), number=count(dropouts)))
                )
        if stream.meaning.series in COVARIATE_MAXIMA:
            # Indices and shares do not add up.
            frame = frame.filter(pl.col("part").n_unique().over("place") == 1)
        frame, incomplete = added_up(frame, stepped=bool(stream.meaning.cumulative))
        better = None
        for rival, values in chosen:
            covered = pl.col("place").is_in(values.frame["place"].unique().implode())
            if (overlap := frame.filter(covered)).height:
                better = rival.column.name
                _compare(rival, values, stream, overlap)
            frame = frame.filter(~covered)
        if frame.height:
            check_values(stream, beside, warnings)
            chosen.append((stream, SeriesValues(stream.table.name, stream.meaning, frame)))
        elif better:
            checked = (
                _("It is only compared with {name}.")
                if stream.meaning.cumulative
                else _("{name} is used instead.")
            )
            stream.column.leave(checked.format(name=quoted(better)))
        stream.frame = stream.frame.clear()
        if incomplete and frame.height:
            cause = _("a sum of {name} was left out where a part had not reported; such dates: {number}.")
            warnings.append(
                stream.table.remark(cause.format(name=quoted(stream.column.name), number=count(incomplete)))
            )
    return [values for _stream, values in chosen]


def _compare(winner: ColumnValues, values: SeriesValues, loser: ColumnValues, frame: pl.DataFrame) -> None:
    both = values.frame.join(frame.filter(~pl.col("opening")), on=["place", "date", "as_of"], suffix="_other")
    differing = both.filter((pl.col("value") - pl.col("value_other")).abs() > 1e-6)
    # Beside a running total, a column that does not say “new” may count those who are ill now.
    ours, theirs = both.select(pl.sum("value", "value_other")).row(0)
    unrelated = both.height >= MIN_REPORTS and ours > 2 * theirs > 0 and not _rank(winner)[2]
    if unrelated or (_rank(winner) == _rank(loser) and differing.height):
        names = (winner.column.name, loser.column.name)
        text = _("the columns {first} and {second} both give {series}; which is meant?").format(
            first=quoted(names[0]), second=quoted(names[1]), series=quoted(loser.meaning.series.label)
        )
        choices = {f"{other}={Role.IGNORE}": name for name, other in (names, names[::-1])}
        if winner.column.told:
            raise loser.table.refusal(text)
        raise loser.table.question(text, "map", choices)
    if loser.meaning.cumulative and not winner.meaning.cumulative and values.disagreements.is_empty():
        values.disagreements = differing.select("place", "date", step="value_other")
