"""Finds the header among titles, notes, group names and units."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

from app.domain.intake.targets import Role
from app.ingest.tables.numbers import looks_numeric
from app.ingest.vocabulary.column_mapping import meaning_of, role_of
from app.ingest.vocabulary.date_formats import SERIALS, looks_dated
from app.ingest.vocabulary.words import plain, tags_of

Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Header:
    names: list[str]
    remarks: dict[int, str]
    title: str
    last_line: int
    recognised: bool


def dated_columns(names: list[str]) -> list[int]:
    """Those whose header is a date."""
    serials = [at for at, name in enumerate(names) if name.isdecimal() and int(name[:9]) in SERIALS]
    steps = {int(names[later]) - int(names[earlier]) for earlier, later in pairwise(serials)}
    if len(serials) > 2 and steps in ({1}, {7}, {-1}, {-7}):
        return serials
    return [at for at, name in enumerate(names) if looks_dated(name)]


def find_header(head: Rows, mapped: Collection[str]) -> Header:
    rows = [cells for _line, cells in head]
    scores = [_score(row, rows[at + 1 : at + 3], mapped) for at, row in enumerate(rows)]
    best = scores.index(max(scores))
    if not scores[best]:
        best = max(next((at for at, row in enumerate(rows) if not _is_text(row)), 1) - 1, 0)
    # Dates may stand over a column for each series.
    best -= bool(best and scores[best - 1] and dated_columns(rows[best - 1])[1:])
    last = best
    while last - best < 2 and last + 2 < len(rows) and _is_subheader(rows[last + 1]):
        last += 1
    width = max(map(len, rows[best : last + 1]))
    block = [row + [""] * (width - len(row)) for row in rows[best : last + 1]]
    above = (rows[best - 1] + [""] * width)[:width] if best else []
    adjoins = any(above[1:]) and head[best][0] == head[best - 1][0] + 1 and _is_text(above)
    # Details of an export, like “Source, Ministry”, name no columns.
    if adjoins and (len(rows[best - 1]) >= width > 2 or not above[0]):
        block.insert(0, above)
    names, remarks = _joined(block, main=len(block) - 1 - (last - best))
    while names and not names[-1] and not any(row[len(names) - 1 :][:1] > [""] for row in rows[last + 1 :]):
        names.pop()
    title = " ".join(cell for row in rows[:best] for cell in row if cell)
    return Header(names, remarks, title, head[last][0], recognised=scores[best] > 0)


def _is_text(row: list[str]) -> bool:
    return not any(looks_numeric(cell) or looks_dated(cell) for cell in row)


def _is_subheader(row: list[str]) -> bool:
    return _is_text(row) and any(row[1:]) and not any(cell[:1].isdigit() for cell in row)


def _score(row: list[str], below: list[list[str]], mapped: Collection[str]) -> int:
    dated = dated_columns(row)
    numbers = sum(map(looks_numeric, row)) - sum(row[at].isdecimal() for at in dated)
    if dated:
        under = [cells[at] for cells in below for at in dated if at < len(cells)]
        beside_a_place = any(role_of(cell) in (Role.NAME, Role.CODE) for cell in row[:5])
        wide = (len(dated) > 1 or beside_a_place) and not numbers and not any(map(looks_dated, under))
        return min(len(dated), 3) + 1 if wide and any(map(looks_numeric, under)) else 0
    # Regions' codes may be numbers, but then a word for the date stands beside them.
    if numbers and Role.DATE not in (role_of(cell) for cell in row if not looks_numeric(cell)):
        return 0
    known = sum(plain(cell) in mapped or bool(role_of(cell) or meaning_of(cell)) for cell in row if cell)
    filled = sum(map(bool, row))
    fits = filled >= max((sum(map(bool, cells)) for cells in below[:1]), default=0) - 1
    # The last row of words before the numbers is the likeliest.
    return known and known + 2 * (fits and bool(below) and not _is_text(below[0])) - (filled == 1)


def _joined(block: list[list[str]], main: int) -> tuple[list[str], dict[int, str]]:
    names = list(block[main])
    lower = block[main + 1 :]
    if len(block) == 1:
        return names, {}
    # A group's name stands over its first column only. Repeats below it show that it is needed.
    groups, parts = block[0], block[1]
    words = [plain(part) for part in parts if part]
    grouped = len(set(words)) < len(words) and (
        main == 1 or any(part and not group for group, part in zip(groups, parts, strict=True))
    )
    if grouped:
        groups = [next(filter(None, groups[at::-1]), "") for at in range(len(groups))]
        if dated_columns(groups):
            return [group or part for group, part in zip(groups, parts, strict=True)], dict(enumerate(parts))
        repeated = [
            bool(part) and (words.count(plain(part)) > 1 or bool(meaning_of(part) and not tags_of(group)))
            for group, part in zip(groups, parts, strict=True)
        ]
        names = [
            f"{group} / {part}" if repeats and group else part or group
            for group, part, repeats in zip(groups, parts, repeated, strict=True)
        ]
        return names, {at: group for at, group in enumerate(groups) if not repeated[at] and tags_of(group)}
    others = [*block[:main], *lower]
    remarks = {at: " ".join(row[at] for row in others).strip() for at in range(len(names))}
    return [name or remarks[at] for at, name in enumerate(names)], remarks
