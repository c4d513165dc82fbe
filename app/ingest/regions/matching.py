"""Connects a file's places with stored regions, with those of other files, and with a table of locations."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from app.domain.errors import InvalidError, Question
from app.domain.text import _, quoted
from app.ingest.regions.names import NameIndex, alike, key_of
from app.ingest.regions.places import Place

MAX_CHOICES = 4
MOSTLY = 0.8


class Answers:
    """What the user said about doubtful names, and what is still to be asked."""

    def __init__(self, entries: Sequence[str]) -> None:
        self.questions: list[Question] = []
        self._said: dict[str, set[str]] = defaultdict(set)
        for entry in entries:
            name, equals, other = entry.partition("=")
            if not equals or not name.strip():
                raise InvalidError(_("{entry} is not NAME=OTHER or NAME=.").format(entry=quoted(entry)))
            self._said[name.strip().casefold()].add(other.strip().casefold())

    def said(self, place: Place) -> set[str]:
        return self._said[place.label.casefold()] | self._said[place.code.casefold()]

    def ask(self, place: Place, text: str, candidates: Sequence[Place]) -> None:
        if "" not in self.said(place):
            self.questions.append(same_question(place.label, text, {one.code: one for one in candidates}))


def same_question(name: str, text: str, candidates: dict[str, Place]) -> Question:
    choices = {
        f"{name}={code}": _("Yes: {name}").format(name=", ".join(filter(None, [one.label, one.parent])))
        for code, one in list(candidates.items())[:MAX_CHOICES]
    }
    other = quoted(next(iter(candidates.values())).label)
    return Question(text.format(name=quoted(name), other=other), "same", choices | {f"{name}=": _("No")})


class RegionRegister:
    """The regions that are stored or have been met in this import."""

    def __init__(self, stored: Iterable[Place], aliases: dict[str, str], answers: Answers) -> None:
        self._by_code: dict[str, Place] = {}
        self._index: NameIndex[Place] = NameIndex()
        self._unindexed: list[Place] = []
        self._aliases, self._answers = aliases, answers
        self.learnt: dict[str, str] = {}
        self.by_name: dict[str, str] = {}  # codes that were found by a name alone, and that name
        for place in stored:
            self._add(place)

    def _add(self, place: Place) -> None:
        if self._by_code.setdefault(place.code, place) is place:
            self._unindexed.append(place)

    @property
    def _names(self) -> NameIndex[Place]:
        """Built late, since most imports know every region by its code."""
        for place in self._unindexed:
            for name in {place.code, place.label}:
                self._index.add(name, place)
        self._unindexed.clear()
        return self._index

    def codes_of(self, places: Sequence[Place]) -> list[str]:
        """Places of one table are never taken for each other."""
        taken = {place.code for place in places}
        strangers = [
            one for one in places if self._by_code and not one.coded and one.code not in self._by_code
        ]
        taken |= {one.code for place in strangers for one in self._names.sure(place.code)}
        for place in places:
            self._keep_apart(place)
        codes = [self._code_of(place, taken) for place in places]
        claims = defaultdict(list)
        for place, code in zip(places, codes, strict=True):
            claims[code].append(place)
        for index, (place, code) in enumerate(zip(places, codes, strict=True)):
            if len(claims[code]) > 1 and self.by_name.get(code) and code != place.code:
                codes[index] = place.code
            self._add(replace(place, code=codes[index]))
        return codes

    def _keep_apart(self, place: Place) -> None:
        """Punjab in Pakistan is not the stored Punjab in India."""
        if place.parent and len(place.parent) > 3 and not place.coded:
            key = f"parent of {place.code}"
            parent = self._aliases.get(key, place.parent) if place.code in self._by_code else place.parent
            if (parent := self.learnt.setdefault(key, parent)) != place.parent and not alike(
                parent, place.parent
            ):
                place.code = place.name = f"{place.code}, {place.parent}"[:200]

    def _code_of(self, place: Place, taken: set[str]) -> str:
        said, key = self._answers.said(place), f"{place.code}|{place.label}"
        answered = [one for code in said - {""} for one in self._named(code)]
        known = self._by_code.get(place.code)
        clash = (
            known
            and place.coded
            and place.name
            and known.label != known.code
            and not alike(known.label, place.name)
        )
        if answered or "" in said:
            self.learnt[key] = answered[0].code if answered else place.label if clash else place.code
            return self.learnt[key]
        if key in self._aliases:
            return self._aliases[key]
        if known and clash:
            text = _("{name} has the code of the stored region {other}; are they the same?")
            self._answers.ask(place, text, [known])
        # A spreadsheet drops the zero of 01.
        for width in range(len(place.code) + 1, 7) if place.code.isdecimal() and not known else ():
            if (padded := self._by_code.get(place.code.zfill(width))) and padded.code not in taken:
                if place.name and alike(place.name, padded.label):
                    return padded.code
                if not place.name or padded.label == padded.code:
                    self._answers.ask(place, _("Is {name} the region {other}?"), [padded])
        if known or place.coded or not self._by_code:
            return place.code
        fitting = [one for one in self._names.sure(place.code) if place.disease in (None, one.disease)]
        if len(fitting) == 1:
            self.by_name[fitting[0].code] = place.code
            return fitting[0].code
        doubtful = [one for one in self._names.doubtful(place.code) if one.code not in taken]
        if candidates := fitting or [one for one in doubtful if place.disease in (None, one.disease)]:
            self._answers.ask(place, _("Is {name} the region {other}?"), candidates)
        return place.code

    def _named(self, wanted: str) -> list[Place]:
        return [one for one in self._by_code.values() if one.code.casefold() == wanted] or self._names.sure(
            wanted
        )


class LocationTable:
    def __init__(self, entries: Sequence[Place], answers: Answers) -> None:
        self._entries, self._answers = entries, answers
        self._names = NameIndex((entry.label, entry) for entry in entries)
        self._by_code: dict[str, list[Place]] = defaultdict(list)
        for entry in entries:
            # Numbers of different lists coincide by chance, so of several only letters are trusted.
            several = len(entry.other_codes) > 1 and len(set(filter(str.isdigit, entry.other_codes))) > 1
            for code in {entry.code, *entry.other_codes}:
                if not (several and code.isdigit()):
                    self._by_code[code.casefold()].append(entry)

    def entries_of(self, places: Sequence[Place]) -> list[Place | None]:
        if not self._entries:
            return [None] * len(places)
        sure = [list(self._sure(place)) for place in places]
        # In a table with several lists of codes, a few may fit by chance: AL is Albania, Alabama and Alagoas.
        if sum(map(bool, sure)) < MOSTLY * len(places):
            for place, found in zip(places, sure, strict=True):
                if len(found) == 1 and found[0].other_codes[1:] and not self._is_named(place, found[0]):
                    found.clear()
        taken = {found[0] for found in sure if len(found) == 1}
        for place, found in zip(places, sure, strict=True):
            numbered = [one for one in self._by_code.get(place.code, ()) if one.other_codes == [place.code]]
            doubtful = (
                found
                or numbered
                or [
                    one for one in self._names.doubtful(place.label) if one not in taken and _fits(place, one)
                ]
            )
            if len(found) != 1 and doubtful:
                self._answers.ask(
                    place, _("Is {name} the place {other} in the table of locations?"), doubtful
                )
        return [found[0] if len(found) == 1 else None for found in sure]

    def _is_named(self, place: Place, entry: Place) -> bool:
        return entry in self._names.sure(place.label) or bool(self._answers.said(place) - {""})

    def _sure(self, place: Place) -> list[Place]:
        said = self._answers.said(place) - {""}
        if (
            answered := [one for one in self._entries if said & {one.code.casefold(), one.label.casefold()}]
            if said
            else []
        ):
            return answered[:1]
        named = [one for one in self._names.sure(place.label) if _fits(place, one)]
        codes = [
            code for code in (place.code, *place.other_codes) if code == place.code or not code.isdigit()
        ]
        coded = next((found for code in codes if (found := self._by_code.get(code.casefold()))), [])
        coded = [one for one in coded if not _other_level(place, one)]
        if place.code.isdecimal() and place.label != place.code:
            # The same number under another name is from another list.
            coded = [one for one in coded if not one.name or alike(one.name, place.label)]
        found = [one for one in named if one in coded or place.code in one.other_codes] or named or coded
        if len(coded) == 1 and coded[0].code == place.code and len(coded[0].other_codes) == 1:
            return coded
        if not named and place.parent and not place.coded:
            return []
        # A province shares its country's code, and a county may share its name.
        widest = [one for one in found if bool(one.parent) == bool(place.parent)] or found
        widest = [
            one for one in widest if place.parent and one.parent and alike(one.parent, place.parent)
        ] or widest
        return widest if named or len(widest) == 1 else []


def _other_level(place: Place, entry: Place) -> bool:
    return place.national is False and entry.national is True


def _fits(place: Place, entry: Place) -> bool:
    """Not a namesake in another country. A parent in code letters says nothing."""
    if _other_level(place, entry):
        return False
    if not place.parent or len(place.parent) <= 3:
        return True
    return (
        not entry.parent
        or key_of(entry.parent).stem == key_of(place.parent).stem
        or alike(entry.parent, place.parent)
    )
