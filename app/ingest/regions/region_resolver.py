"""The places of one import: which are wanted, under which code, and with which settings."""

from dataclasses import replace

from pydantic import TypeAdapter, ValidationError

from app.domain.errors import InvalidError
from app.domain.intake.imports import ImportOptions
from app.domain.intake.limits import MAX_REGIONS, check_count
from app.domain.regions import Population
from app.domain.text import _, listed, quoted
from app.ingest.regions.matching import Answers, LocationTable, RegionRegister
from app.ingest.regions.names import NameIndex
from app.ingest.regions.places import Place


class RegionResolver:
    def __init__(
        self, options: ImportOptions, stored: list[Place], aliases: dict[str, str], warnings: list[str]
    ) -> None:
        self._options, self._stored, self._warnings = options, stored, warnings
        self.answers = Answers(options.same)
        self.register = RegionRegister(stored, aliases, self.answers)
        self.offers: list[str] = []  # totals and sums that were not asked for
        self._numbers: dict[tuple[bool, str], int] = {}
        self._codes: list[str] = []
        self._wanted: dict[int, list[Place]] = {}
        self._seen: list[str] = []

    def enter(self, file: str, places: list[Place]) -> list[int]:
        """A number for each of a table's places, the same for the same region in any table."""
        wanted = self._select(places)
        if self._options.region and len(wanted) > 1:
            raise _several(len(wanted))
        codes = (
            [self._options.region] * len(wanted) if self._options.region else self.register.codes_of(wanted)
        )
        stored_as = dict(zip(wanted, codes, strict=True))
        numbers = []
        for place in places:
            code = stored_as.get(place, place.code)
            numbers.append(self._numbers.setdefault((place in stored_as, code), len(self._numbers)))
            self._codes += [code] * (len(self._numbers) - len(self._codes))
            if place in stored_as:
                self._wanted.setdefault(numbers[-1], []).append(place)
        if len(set(numbers)) < len(numbers):
            twice = next(self._codes[number] for number in numbers if numbers.count(number) > 1)
            raise InvalidError(
                _("{file}: two of its regions would be stored as {code}.").format(
                    file=file, code=quoted(twice)
                )
            )
        check_count(file, len(self._wanted), MAX_REGIONS, _("regions"))
        self._seen += [place.label for place in places]
        return numbers

    def codes(self, numbers: list[int]) -> list[str]:
        return [self._codes[number] for number in numbers if number in self._wanted]

    def _select(self, places: list[Place]) -> list[Place]:
        if only := self._options.only:
            by_code = [place for place in places if place.code.casefold() == only.casefold()]
            lettered = [place for place in places if only.casefold() in map(str.casefold, place.other_codes)]
            return by_code or NameIndex((place.label, place) for place in places).sure(only) or lettered
        included = set(map(str.casefold, self._options.include))
        left = [place.code for place in places if place.total and place.code.casefold() not in included]
        self.offers += [code for code in left if code not in self.offers]
        return [place for place in places if place.code not in left]

    def finish(self, locations: list[Place], alone: bool) -> dict[int, "Settled"]:
        """The wanted places by number. Locations that come `alone` are for the stored regions."""
        options = self._options
        if alone:
            self._wanted = {number: [place] for number, place in enumerate(self._select(self._stored))}
            self._codes = [found[0].code for found in self._wanted.values()]
        if not self._wanted:
            if alone:
                raise InvalidError(
                    _("This table describes regions and has no dates; import it with their data.")
                )
            message = _("There is no region {name} in the file; it has {names}.")
            raise InvalidError(
                message.format(name=quoted(options.only or ""), names=listed(dict.fromkeys(self._seen)))
            )
        if len(self._wanted) > 1 and (options.name or options.population):
            raise _several(len(self._wanted))
        written = [_merged(found) for found in self._wanted.values()]
        entries = LocationTable(locations, self.answers).entries_of(written)
        if locations:
            # The table may know a region only by the code that it is stored under.
            stored_as = [Place(self._codes[number], coded=True) for number in self._wanted]
            others = LocationTable(locations, Answers([])).entries_of(stored_as)
            renamed = (place.code != other.code for place, other in zip(written, stored_as, strict=True))
            entries = [
                one or (other if differs else None)
                for one, other, differs in zip(entries, others, renamed, strict=True)
            ]
        settled = {}
        for number, place, entry in zip(self._wanted, written, entries, strict=True):
            code = self._codes[number]
            told = (
                replace(entry, code=code, name=entry.name if entry.code == code else None)
                if entry
                else Place(code)
            )
            told.name, told.population = options.name or told.name, options.population or told.population
            settled[number] = (replace(place, code=code), told)
        self._give_populations([told for _place, told in settled.values()], written)
        if locations and (
            lost := [place.label for place, entry in zip(written, entries, strict=True) if not entry]
        ):
            self._warnings.append(
                _("Not found in the table of locations: {names}.").format(names=listed(lost))
            )
        if self.offers:
            message = _("Totals and sums of other regions are stored only if you include them: {names}.")
            self._warnings.append(message.format(names=listed(self.offers)))
        return settled

    def _give_populations(self, places: list[Place], written: list[Place]) -> None:
        by_name = {one.label.casefold(): place for one, place in zip(written, places, strict=True)}
        by_name |= {place.code.casefold(): place for place in places}
        for entry in self._options.populations:
            name, _equals, number = entry.rpartition("=")
            try:
                by_name[name.casefold()].population = TypeAdapter(Population).validate_python(number)
            except (KeyError, ValidationError):
                message = _("{entry} is not REGION=NUMBER, with a region of this import and its population.")
                raise InvalidError(message.format(entry=quoted(entry))) from None


# What the data files say of a region, which only fills gaps, and what the user says, which replaces.
Settled = tuple[Place, Place]


def _merged(places: list[Place]) -> Place:
    """As the first table has it, completed by the others."""
    first = replace(places[0])
    for other in places[1:]:
        for setting in ("name", "population", "ages", "disease"):
            setattr(first, setting, getattr(first, setting) or getattr(other, setting))
    return first


def _several(regions: int) -> InvalidError:
    message = _(
        "A code, name or population is for one region, and there are {regions}; pick one, or leave it out."
    )
    return InvalidError(message.format(regions=regions))
