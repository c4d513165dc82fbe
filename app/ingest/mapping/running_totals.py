"""Whether a column counts what is new or is a running total, and the steps of one that is."""

from dataclasses import dataclass
from itertools import pairwise
from math import sqrt
from statistics import NormalDist, median

import polars as pl

from app.domain.intake.targets import TARGETS
from app.domain.text import _, count, joined
from app.ingest.mapping.column_values import KEY, ColumnValues
from app.ingest.vocabulary.column_mapping import MappingSource

# New counts fall in a third to a half of their changes; running totals only when they are corrected.
MAX_CORRECTIONS = 0.08
MIN_RISES = 7
LONGEST_OUTBREAK_RISE = 60  # reports
# New counts cannot rise this slowly and never fall, since their noise is larger.
CREEPING = 0.015
DROPOUT_FROM = 20  # a smaller total may really be corrected to zero
_SERIES = ["place", "part"]


@dataclass(frozen=True)
class RiseEvidence:
    rises: int
    falls: int
    verdict: bool | None  # cumulative, if the values leave no doubt
    suspicious: bool  # they rise like a running total, but so might an outbreak

    @property
    def summary(self) -> str:
        return _("It rises {rises} times and falls {falls}.").format(
            rises=count(self.rises), falls=count(self.falls)
        )


def without_dropouts(frame: pl.DataFrame) -> pl.DataFrame:
    """Some running totals have a zero for each day without a report. One fall to zero is kept as reported."""
    if not frame.select(((pl.col("value") == 0) & (pl.col("value").shift() > DROPOUT_FROM)).sum() > 1).item():
        return frame
    rest = frame.filter((pl.col("value") != 0) | (pl.col("value").cum_max().over(_SERIES) <= DROPOUT_FROM))
    return rest if _evidence(frame).verdict is False and _evidence(rest).verdict else frame


def evidence_of(frame: pl.DataFrame) -> RiseEvidence:
    return _evidence(without_dropouts(frame))


def _evidence(frame: pl.DataFrame) -> RiseEvidence:
    newest = frame.filter(~_continues([*_SERIES, "date"]).shift(-1).fill_null(False))
    steps = newest.with_columns(step=pl.when(_continues(_SERIES)).then(pl.col("value").diff()))
    rises, falls = int((steps["step"] > 0).sum()), int((steps["step"] < 0).sum())
    if falls > MAX_CORRECTIONS * (rises + falls):
        # One correction in a short running total looks like this too.
        return RiseEvidence(
            rises, falls, False if falls > 1 else None, suspicious=falls == 1 and rises >= MIN_RISES
        )
    if rises < 2:
        return RiseEvidence(rises, falls, None, suspicious=False)
    top = steps.row(steps["value"].arg_max() or 0, named=True)
    values = steps.filter(pl.col("place") == top["place"], pl.col("part") == top["part"])["value"].to_list()
    if _is_smooth(values):
        return RiseEvidence(rises, falls, None, suspicious=False)
    pairs = [(earlier, later - earlier) for earlier, later in pairwise(values) if earlier > 0] or [(1, 1)]
    growth, third = [step / level for level, step in pairs], max(len(pairs) // 3, 1)
    late = median(growth[-third:])
    # A total that starts from nothing grows ever more slowly; an outbreak keeps its pace.
    slowing = late < max(median(growth[:third]), median(growth[:3])) / 2
    # As often as this, counting noise alone would have made new counts fall.
    chance_falls = sum(NormalDist().cdf(-step / sqrt(2 * level)) for level, step in pairs if step > 0)
    certain = (late < CREEPING and rises >= MIN_RISES) or (slowing and rises >= 2 * MIN_RISES)
    certain = certain or chance_falls > MIN_RISES + falls or min(len(pairs), rises) > LONGEST_OUTBREAK_RISE
    suspicious = rises >= 2 * MIN_RISES or (
        late < CREEPING and not falls and (len(values) > 4 or values[0] >= 1_000)
    )
    return RiseEvidence(rises, falls, True if certain else None, suspicious)


def _is_smooth(values: list[float]) -> bool:
    """A curve from a formula, whose steps hardly waver. The steps of a real running total are noisy."""
    steps = [later - earlier for earlier, later in pairwise(values)]
    bends = [later - earlier for earlier, later in pairwise(steps)]
    wavers = [abs(later - earlier) for earlier, later in pairwise(bends)]
    return (
        bool(wavers) and median(steps) >= 1 and max(wavers) <= max(4, 0.02 * max(steps)) and min(steps) >= 0
    )


def _continues(columns: list[str]) -> pl.Expr:
    """Whether a sorted frame's row belongs with the one above it."""
    return pl.all_horizontal(pl.col(columns) == pl.col(columns).shift()).fill_null(False)


def decide(streams: list[ColumnValues], habits: dict[str, bool], warnings: list[str]) -> list[bool]:
    """Whether each is cumulative. `habits` says how this source's earlier files were read, by column."""
    flows = {id(one): evidence_of(one.frame) for one in streams if one.meaning.series.is_flow}
    bare = [
        (one.meaning, flows[id(one)])
        for one in streams
        if id(one) in flows and one.meaning.cumulative is None
    ]
    siblings = {found.verdict for _meaning, found in bare} - {None}
    siblings |= {
        True for meaning, found in bare if "total" in meaning.tags and found.rises and not found.falls
    }
    company = siblings.pop() if len(siblings) == 1 else None
    return [id(one) in flows and _decided(one, flows[id(one)], habits, company, warnings) for one in streams]


def _decided(
    stream: ColumnValues,
    evidence: RiseEvidence,
    habits: dict[str, bool],
    company: bool | None,
    warnings: list[str],
) -> bool:
    meaning, column = stream.meaning, stream.column
    said, why = meaning.cumulative, _("Its header says so.")
    if meaning.basis in (MappingSource.USER, MappingSource.PUBLISHER):
        why = (
            _("You said so.")
            if meaning.basis is MappingSource.USER
            else _("That is this publisher's layout.")
        )
    elif meaning.basis is MappingSource.MEMORY and (
        column.name in habits or evidence.verdict in (None, said)
    ):
        why = _("As you said of an earlier file.")
    elif (
        said is True
        and meaning.basis is MappingSource.HEADER
        and evidence.falls > max(evidence.rises / 2, MIN_RISES)
    ):
        raise _question(
            stream, _("its header says that it is a running total, but it often falls. Which is it?")
        )
    elif said is None or meaning.basis is MappingSource.MEMORY:
        hinted = bool(
            meaning.tags & {"cumulative", "total"} or meaning.tags & {"confirmed", "cases"} == {"confirmed"}
        )
        if evidence.verdict is not None:
            said, why = evidence.verdict, ""
        elif column.name in habits:
            said, why = habits[column.name], _("As in this source's earlier files.")
        elif company is not None and not (company and evidence.falls):
            said, why = company, _("Like the columns beside it.")
        elif (
            hinted and not evidence.falls and (evidence.rises >= 3 or meaning.tags & {"cumulative", "total"})
        ):
            said, why = True, _("Its header suggests it.")
        elif evidence.suspicious or (hinted and not evidence.falls):
            raise _question(
                stream, _("it hardly ever falls, which may be an outbreak or a running total. Which is it?")
            )
        else:
            said, why = False, _("Nothing suggests a running total.")
    if (
        not said
        and meaning.basis is MappingSource.HEADER
        and evidence.rises >= MIN_RISES
        and not evidence.falls
    ):
        cause = _("it never falls, but was read as new counts; if it is a running total, map it to {target}.")
        warnings.append(
            stream.table.remark(cause.format(target=f"{meaning.series}:cumulative"), column=column.index)
        )
    column.why = joined(" ", [column.why, why, evidence.summary if evidence.rises + evidence.falls else ""])
    return bool(said)


def _question(stream: ColumnValues, cause: str) -> Exception:
    series, name = stream.meaning.series, stream.column.name
    choices = {f"{name}={target}": TARGETS[target] for target in (series.value, f"{series}:cumulative")}
    return stream.table.question(cause, "map", choices, column=stream.column.index)


def steps_of(frame: pl.DataFrame) -> pl.DataFrame:
    """A sorted running total as flows. The first, marked `opening`, holds all that came before it too."""
    if frame["as_of"].n_unique() == 1:
        earlier = pl.when(_continues(_SERIES)).then(pl.col("value").shift())
        return frame.with_columns(
            (pl.col("value") - earlier.fill_null(0)).round(6), opening=earlier.is_null()
        )
    # A revised total changes two steps: the one up to it, and the one after it.
    dates = frame.select(*_SERIES, "date").unique(maintain_order=True)
    dates = dates.with_columns(following=pl.col("date").shift(-1).over(_SERIES))
    moved = frame.join(dates, on=[*_SERIES, "date"]).drop_nulls("following")
    moved = moved.select(*_SERIES, "as_of", date="following", earlier="value")
    events = frame.join(moved, on=KEY, how="full", coalesce=True).sort(KEY)
    events = events.with_columns(pl.col("value", "earlier").forward_fill().over(*_SERIES, "date"))
    opening = pl.col("date") == pl.min("date").over(_SERIES)
    step = pl.col("value") - pl.when(opening).then(0).otherwise("earlier")
    return events.select(*KEY, value=step.round(6), opening=opening).drop_nulls("value")
