"""What a header says that its column holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from app.domain.diseases import Disease
from app.domain.errors import InvalidError
from app.domain.intake.targets import CAPACITIES, Role
from app.domain.series import COVARIATE_MAXIMA, OBSERVABLE, Series
from app.domain.text import _, listed, quoted
from app.ingest.vocabulary.words import plain, tags_of, tags_of_word, words_of


class MappingSource(StrEnum):
    """Who says what a column holds."""

    USER = "user"
    PUBLISHER = "publisher"
    MEMORY = "memory"
    HEADER = "header"


@dataclass(frozen=True)
class ColumnMapping:
    series: Series
    cumulative: bool | None = None  # None leaves it to the values
    basis: MappingSource = MappingSource.HEADER
    capacity: bool = False  # places for the series' patients
    percent: bool = False
    tags: frozenset[str] = frozenset()
    doubt: str = ""  # why it is not used without being told to

    @property
    def target(self) -> str:
        """As a mapping would say it."""
        if self.capacity:
            return next(name for name, series in CAPACITIES.items() if series is self.series)
        return self.series + (":cumulative" if self.cumulative else ":percent" if self.percent else "")

    @property
    def disease(self) -> Disease | None:
        return disease_of(self.tags)


Mapping = dict[str, ColumnMapping | Role]

_COUNTED = {
    "deaths": Series.DEATHS,
    "recoveries": Series.RECOVERIES,
    "ventilator": Series.VENTILATED,
    "icu": Series.ICU,
    "admissions": Series.ADMISSIONS,
    "hospital": Series.HOSPITALISED,
    "beds": Series.HOSPITALISED,
    "tests": Series.TESTS,
    "cases": Series.CASES,
    "confirmed": Series.CASES,
    "isolation": Series.ISOLATION_INDEX,
    "asymptomatic": Series.ASYMPTOMATIC_SHARE,
    "antibodies": Series.ANTIBODY_SHARE,
}
# Words that may stand beside the first without changing what is counted.
_COMPANIONS = {
    "deaths": {"cases", "confirmed"},
    "recoveries": {"cases", "confirmed"},
    "ventilator": {"cases", "confirmed", "beds", "icu"},
    "icu": {"cases", "confirmed", "hospital", "beds"},
    "admissions": {"cases", "confirmed", "hospital"},
    "hospital": {"cases", "confirmed", "beds"},
    "cases": {"confirmed"},
}
MODIFIERS = frozenset({"new", "cumulative", "total", "weekly", "value"})
_HARMLESS = MODIFIERS | {"current", "capacity", "filler", "index", *Disease}
_RATES = frozenset({"rate", "percent", "share"})
_PLACES = frozenset({"country", "province", "district"})


def disease_of(tags: frozenset[str]) -> Disease | None:
    named = [disease for disease in Disease if disease in tags]
    return named[0] if len(named) == 1 else None


def meaning_of(name: str, remark: str = "") -> ColumnMapping | None:
    """`remark` is a unit or a group's name, of which only the way of counting matters."""
    text = re.sub(r"\bper (day|week)\b", r"\1", " ".join(words_of(name)))
    words = re.sub(r"\bto date\b", "cumulative", text).split()
    if {"date", "дата"} & set(words) and "by" not in words:
        return None
    tags = frozenset().union(*map(tags_of_word, words))
    tags |= tags_of(re.sub(r"(?i)per (day|week)", "", remark)) & (_RATES | {"cumulative"})
    counted = [tag for tag in _COUNTED if tag in tags]
    shares = [tag for tag in counted if _COUNTED[tag] in COVARIATE_MAXIMA]
    if shares and tags & (_RATES | {"index"}):
        known = all(tags_of_word(word) for word in words)
        doubt = "" if known and not {"deaths", "hospital"} & tags else _("its name says more than that")
        return ColumnMapping(_COUNTED[shares[0]], percent="percent" in tags, tags=tags, doubt=doubt)
    if not counted or counted == shares:
        return None
    meaning = _counted(ColumnMapping(_COUNTED[counted[0]], tags=tags))
    allowed = _HARMLESS | {counted[0]} | _COMPANIONS.get(counted[0], set())
    if tags & _RATES:
        return replace(meaning, doubt=_("it is a rate or an average"))
    if others := [word for word in words if not tags_of_word(word) & allowed]:
        return replace(meaning, doubt=_("its name also says {words}").format(words=listed(others, 3)))
    return meaning


def _counted(meaning: ColumnMapping) -> ColumnMapping:
    tags, series = meaning.tags, meaning.series
    cumulative = True if "cumulative" in tags else False if tags & {"new", "weekly"} else None
    if series.is_flow:
        level = "current" in tags and series is Series.CASES and "new" not in tags
        return replace(meaning, cumulative=cumulative, doubt=_("it may count people who are ill now") * level)
    # “Daily occupancy” is a level, and “new patients” are not.
    if "current" in tags and not tags & {"capacity", "cumulative", "arriving"}:
        return meaning
    if tags & {"beds", "capacity"}:
        doubt = "" if tags & {"total", "capacity"} else _("it could count places or patients")
        return replace(meaning, capacity=True, doubt=doubt)
    if cumulative is None:
        return meaning
    if series is Series.HOSPITALISED:
        return replace(meaning, series=Series.ADMISSIONS, cumulative=cumulative)
    return replace(meaning, doubt=_("it counts arrivals, not patients"))


def role_of(name: str) -> Role | None:
    """By the header alone; the column's cells must bear it out."""
    words, tags = words_of(name), tags_of(name)
    if "".join(words) in ("asof", "asofdate") or "vintage" in tags:
        return Role.AS_OF
    if tags & _COUNTED.keys() - {"cases"} or (tags & _RATES and not tags >= {"population", "thousands"}):
        return Role.DATE if "date" in tags_of_word(words[0]) | tags_of_word(words[-1]) else None
    if "population" in tags:
        plain_words = all(tags_of_word(word) or word.isdigit() or word in ("рф", "tcu") for word in words)
        return Role.POPULATION if plain_words and "age" not in tags else None
    if "date" in tags:
        return Role.DATE
    if "code" in tags and all("person" in tags_of_word(word) for word in words):
        return Role.PERSON
    if "cases" in tags:
        return None
    bare = all(tags_of_word(word) & MODIFIERS or tags_of_word(word) == {"filler"} for word in words)
    if bare and tags & MODIFIERS - {"weekly"} and words not in (("day",), ("день",), ("no",)):
        return Role.VALUE
    if "code" in tags and not tags & {"week", "year", "age", "sex"}:
        return Role.CODE
    if tags & _PLACES or words in (("name",), ("название",), ("наименование",)):
        return Role.NAME
    roles = (Role.WEEK, Role.YEAR, Role.MONTH, Role.DAY, Role.AGE, Role.SEX, Role.DISEASE, Role.SERIES)
    return next((role for role in roles if role in tags and len(words) < 4), None)


def read_mapping(entries: Sequence[str], basis: MappingSource = MappingSource.USER) -> Mapping:
    """COLUMN=SERIES[:cumulative] and COLUMN=ROLE entries, by plain column name; the last one wins."""
    mapping: Mapping = {}
    for entry in entries:
        column, equals, target = entry.rpartition("=")
        name, _colon, kind = plain(target).partition(":")
        if equals and not kind and name in list(Role):
            mapping[plain(column)] = Role(name)
        elif equals and not kind and name in CAPACITIES:
            mapping[plain(column)] = ColumnMapping(CAPACITIES[name], basis=basis, capacity=True)
        elif not equals or name not in OBSERVABLE or kind not in ("", "cumulative", "percent"):
            message = _("{entry} is not COLUMN=SERIES or COLUMN=SERIES:cumulative, with one of {names}.")
            names = ", ".join([*OBSERVABLE, *CAPACITIES, *Role])
            raise InvalidError(message.format(entry=quoted(entry), names=names))
        elif kind == "cumulative" and not Series(name).is_flow:
            raise InvalidError(_("{name} is a level, so it cannot be cumulative.").format(name=name))
        elif kind == "percent" and not name.endswith("_share"):
            raise InvalidError(_("{name} is not a share, so it cannot be in percent.").format(name=name))
        else:
            mapping[plain(column)] = ColumnMapping(
                Series(name), kind == "cumulative", basis, percent=kind == "percent"
            )
    return mapping
