"""Which region each row belongs to."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field

import polars as pl
from pydantic import TypeAdapter, ValidationError

from app.domain.diseases import Disease
from app.domain.errors import explain
from app.domain.intake.limits import MAX_REGIONS, check_count
from app.domain.intake.targets import Role
from app.domain.regions import AgeBand, Capacity, Code
from app.domain.text import _, quoted
from app.ingest.mapping.columns import Column, having
from app.ingest.tables.table import TextTable
from app.ingest.vocabulary.column_mapping import disease_of
from app.ingest.vocabulary.words import is_summary, plain, tags_of, tags_of_word, words_of

_CODE = TypeAdapter(Code)
_NO_NAMES = ("unknown", "unassigned", "other")
_LEVELS = ("country", "province", "district")
_PLACE_WORDS = {*_LEVELS, "code", "name", "filler"}


@dataclass(eq=False)
class Place:
    code: str
    name: str | None = None
    parent: str | None = None
    depth: int = 1  # 1 for the widest places of its table
    national: bool | None = None  # where the header says whether it is a country
    foreign: str | None = None  # its disease, if that has no preset
    coded: bool = False  # the code is the file's or the user's, and not just the name
    other_codes: list[str] = field(default_factory=list)
    total: bool = False  # it sums up other regions of the file, so it is stored only if asked for
    parts: list[int] = field(default_factory=list)  # the places that it is the sum of
    disease: Disease | None = None
    population: int | None = None
    ages: tuple[AgeBand, ...] = ()
    capacities: tuple[Capacity, ...] = ()

    @property
    def label(self) -> str:
        return self.name or self.code


def tidy(text: str) -> str:
    """Without invisible differences, and without the apostrophe that keeps text from being a formula."""
    text = " ".join(re.sub("[\0\u200b\ufeff\u00ad]", "", unicodedata.normalize("NFC", text)).split())
    return re.sub(r"^'(?='*[=+@-])", "", text)


def read_places(
    table: TextTable, columns: list[Column], otherwise: str, most: int = MAX_REGIONS
) -> tuple[pl.Series, list[Place]]:
    """Each row's place as an index, null where the row names none, and the places."""
    names, codes = _name_columns(table, columns), having(columns, Role.CODE)
    code = _code_column(table, codes, names)
    diseases = having(columns, Role.DISEASE)[:1]
    for column in having(columns, Role.NAME, Role.CODE):
        if column is not code and column not in names:
            column.leave()
    if not (used := [str(one.index) for one in (*names, *codes, *diseases)]):
        return pl.zeros(table.frame.height, pl.UInt32, eager=True), [Place(_checked(table, otherwise))]
    keys = [str(one.index) for one in (*names, *filter(None, [code]), *diseases)] or used
    first_rows = (
        table.frame.select(used).with_row_index("row").unique(keys, keep="first", maintain_order=True)
    )
    # Spellings of one name merge below, but only so many.
    check_count(table.name, first_rows.height // 2, most, _("regions"))
    places: dict[tuple[object, ...], Place] = {}
    found = []
    for cells in first_rows.iter_rows(named=True):
        place = _place(table, cells, names, code, codes, otherwise)
        if place and diseases:
            place.disease = disease_of(tags_of(cells[str(diseases[0].index)] or ""))
            if not place.disease and (foreign := tidy(cells[str(diseases[0].index)] or "")):
                place.code, place.coded, place.foreign = f"{place.code}-{foreign}"[:200], True, foreign
                place.total = any(disease_of(tags_of(one)) for one in diseases[0].sample)
        identity = place and (
            place.code.casefold() if place.coded else _spelling(place.code),
            place.disease,
            None if place.coded else place.parent,
        )
        found.append(places.setdefault(identity, place) if place and identity else None)
    check_count(table.name, len(places), most, _("regions"))
    listed = list(places.values())
    _tell_apart(listed)
    indices = {place: index for index, place in enumerate(listed)}
    lookup = first_rows.select(keys).with_columns(
        place=pl.Series([one and indices[one] for one in found], dtype=pl.UInt32)
    )
    rows = table.frame.select(keys).join(lookup, on=keys, how="left", nulls_equal=True, maintain_order="left")
    return rows["place"], listed


def _spelling(code: str) -> str:
    """Were a slip to start a new region, that region would count a running total all over again."""
    return unicodedata.normalize("NFKC", code).casefold().strip(".,;*").replace(" ", "")


def _is_plain(column: Column) -> bool:
    """“WHO region” and “area type” say something else of the place."""
    return column.told or all(tags_of_word(word) & _PLACE_WORDS for word in words_of(column.name))


def _level(column: Column) -> int:
    return next((at for at, level in enumerate(_LEVELS) if level in tags_of(column.name)), 1)


def _name_columns(table: TextTable, columns: list[Column]) -> list[Column]:
    """From the widest place to the narrowest."""
    names = [one for one in having(columns, Role.NAME) if one.sample]
    most = max((table[one.index].n_unique() for one in names if _is_plain(one)), default=0)
    telling = [
        one
        for one in names
        if _is_plain(one) or (table[one.index].n_unique() > most and not (most and one.numeric))
    ]
    names = [one for one in names if one.told] or telling
    spelt = {plain(one.name) for one in names}
    for column in names:
        # “location” beside “location_name” is the code.
        beside_name = (
            "name" in spelt
            and plain(column.name) in ("location", "region")
            and not having(columns, Role.CODE)
        )
        if beside_name or f"{plain(column.name)}_name" in spelt:
            column.use = Role.CODE
    names = [one for one in names if one.use is Role.NAME]
    distinct = {one.index: table[one.index].n_unique() for one in names}

    def order(column: Column) -> tuple[int, int]:
        # A “region” is a part of a country, unless it is rarer than another place, or never blank like it.
        vague = _level(column) == 1 and "subnational" not in tags_of(column.name)
        wider = [
            one
            for one in names
            if _level(one) < 2
            and (distinct[one.index] > distinct[column.index] or table[one.index].has_nulls())
        ]
        return (-1 if vague and wider and not table[column.index].has_nulls() else _level(column)), distinct[
            column.index
        ]

    return sorted(names, key=order)


def _code_column(table: TextTable, codes: list[Column], names: list[Column]) -> Column | None:
    def distinct(columns: list[Column], code: Column) -> int:
        keys = [str(one.index) for one in columns]
        rows = table.frame.filter(table[code.index].is_not_null()).select(keys).unique()
        # A slip in one name must not make the codes look like those of wider places.
        return rows.select(
            pl.all().str.normalize("NFKC").str.to_lowercase().str.replace_all(r"[\W_]", "")
        ).n_unique()

    codes = [one for one in codes if one.sample]
    told = [one for one in codes if one.told or plain(one.name) in ("code", "location", "region_code")]
    if told or not names:
        return max(
            told or list(filter(_is_plain, codes)) or codes,
            key=lambda one: distinct([one], one),
            default=None,
        )
    for code in codes:
        found, wanted = distinct([code], code), distinct(names, code)
        if found >= 0.9 * wanted and (_is_plain(code) or found <= 1.1 * wanted):
            return code
    return None


def _place(
    table: TextTable,
    cells: dict[str, str | None],
    names: list[Column],
    code: Column | None,
    codes: list[Column],
    otherwise: str,
) -> Place | None:
    def text(column: Column) -> str:
        return tidy(cells[str(column.index)] or "")

    written = [text(one) for one in names]
    # Below a country, a blank, NA or “all” stands for the country itself.
    used = [
        at
        for at, name in enumerate(written)
        if name and not (any(written[:at]) and (name == "NA" or is_summary(name)))
    ]
    path = [written[at] for at in used]
    tags = tags_of(names[used[-1]].name if used else code.name if code else "")
    given = text(code) if code else ""
    if not (given or path):
        return None if names or code else Place(_checked(table, otherwise))
    row = int(str(cells["row"]))
    name = _checked(table, path[-1], row, names[-1]) if path else None
    return Place(
        code=_checked(table, given, row, code) if given else str(name),
        name=name.replace("_", " ") if name and given else name,
        parent=path[-2] if path[1:] else None,
        depth=len(path),
        national=True if "country" in tags else False if tags & {"subnational", "district"} else None,
        coded=bool(given),
        other_codes=[text(one) for one in codes if text(one)],
        total=is_summary(given or str(name)),
    )


def _checked(table: TextTable, text: str, row: int | None = None, column: Column | None = None) -> str:
    try:
        return _CODE.validate_python(text)
    except ValidationError as error:
        cause = _("{text} cannot name a region: {cause}").format(
            text=quoted(text), cause=explain(error.errors())
        )
        raise table.refusal(cause, row, column.index if column else None) from None


def _tell_apart(places: list[Place]) -> None:
    diseases = len({place.disease for place in places}) > 1
    uses = Counter((place.code.casefold(), place.disease) for place in places)
    twice = Counter(place.code.casefold() for place in places)
    for place in places:
        common = uses[place.code.casefold(), place.disease] > 1 or place.code.casefold() in _NO_NAMES
        if common and place.parent:
            place.code = place.name = f"{place.code}, {place.parent}"[:200]
        elif diseases and place.disease and twice[place.code.casefold()] > 1:
            place.code, place.coded = f"{place.code}-{place.disease}", True


def with_sums(places: list[Place]) -> list[Place]:
    """Adds each country that is given only by its provinces. Beside whole countries it is stored unasked."""
    whole = {place.label.casefold() for place in places if not place.parent and not place.total}
    own = {(place.label.casefold(), place.depth) for place in places}
    sums: dict[str, Place] = {}
    if len({place.disease for place in places}) > 1:
        return places
    for index, place in enumerate(places):
        if place.parent and (place.parent.casefold(), place.depth - 1) not in own and not place.total:
            country = Place(place.parent, place.parent, total=not whole, disease=place.disease)
            sums.setdefault(place.parent, country).parts.append(index)
    taken = {place.code.casefold() for place in places}
    return [*places, *(one for one in sums.values() if one.code.casefold() not in taken)]
