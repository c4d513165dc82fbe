"""Whether two names mean the same region."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from difflib import SequenceMatcher
from functools import cache, lru_cache
from typing import Generic, NamedTuple, TypeVar

from anyascii import anyascii
from babel import Locale

Item = TypeVar("Item")

SIMILAR = 0.85
MAX_COMPARED = 40  # of the names that begin alike, so that time does not grow with the square
_LOOKALIKES = str.maketrans("aceopxyABCEHKMOPTX", "асеорхуАВСЕНКМОРТХ")
_KINDS = {
    "oblast": "oblast|obl|region|province|prefecture",
    "krai": "kra[iyj]|territory",
    "republic": "republic|respublika|resp",
    "okrug": "okrug|ao|autonomous|avtonomn\\w+",
    "city": "g|gorod|city",
}
_ENDING = re.compile(r"(in)?sk(aia|i|oe)?$|(aia|ian|ia|i|a|oe)$")
# Names that no rule of spelling connects. Other countries' names come from Babel.
_OTHER_NAMES = """
BO: Bolivia (Plurinational State of) | VE: Venezuela (Bolivarian Republic of)
FM: Micronesia (Federated States of) | PS: State of Palestine, West Bank and Gaza
Пензенская область: Penza Oblast | Сахалинская область: Sakhalin Oblast | Республика Крым: Crimea
US: USA, US, United States of America, США
GB: UK, Great Britain, United Kingdom of Great Britain and Northern Ireland
RU: Russian Federation, Российская Федерация, РФ | KR: Korea South, Republic of Korea
TR: Turkey, Turkiye | KP: Korea North, Dem. People's Republic of Korea | CZ: Czech Republic
IR: Iran (Islamic Republic of) | VN: Viet Nam | CD: Congo (Kinshasa), Democratic Republic of the Congo
CG: Congo (Brazzaville), Congo | MM: Burma, Myanmar | CI: Ivory Coast | CV: Cabo Verde
LA: Lao People's Democratic Republic | SY: Syrian Arab Republic | BN: Brunei Darussalam
MD: Republic of Moldova | TZ: United Republic of Tanzania | VA: Holy See | SZ: Swaziland | TL: Timor
Москва: Moscow, Moskva | Московская область: Moscow Oblast, Moskva Oblast
Санкт-Петербург: Saint Petersburg, St Petersburg, СПб
Еврейская автономная область: Jewish Autonomous Oblast, Jewish Autonomous Okrug
Орловская область: Orel Oblast, Oryol Oblast | Калужская область: Kaluga Oblast
Камчатский край: Kamchatka Krai | Вологодская область: Vologda Oblast
Нижегородская область: Nizhny Novgorod Oblast | Ярославская область: Yaroslavl Oblast
Липецкая область: Lipetsk Oblast | Чеченская Республика: Чечня, Chechnya
Чукотский автономный округ: Chukotka Autonomous Okrug | Республика Саха: Якутия, Yakutia
Республика Тыва: Тува, Tuva | Кемеровская область: Кузбасс, Кемеровская область - Кузбасс
Республика Северная Осетия - Алания: Северная Осетия, North Ossetia, North Ossetia - Alania
Ханты-Мансийский автономный округ: ХМАО, Югра, ХМАО - Югра, Ханты-Мансийский АО - Югра, Khanty-Mansi Okrug
Ямало-Ненецкий автономный округ: ЯНАО, Yamalo-Nenets Autonomous Okrug
Ненецкий автономный округ: НАО, Nenets Autonomous Okrug
Кабардино-Балкарская Республика: Кабардино-Балкария
Карачаево-Черкесская Республика: Карачаево-Черкесия, Karachay-Cherkess Republic
"""


class NameKey(NamedTuple):
    spelling: str  # in Latin letters, with nothing but its words
    stem: str  # without endings and words like “oblast”
    kind: str


@lru_cache(maxsize=100_000)
def key_of(name: str) -> NameKey:
    def cyrillic(word: re.Match[str]) -> str:
        return word[0].translate(_LOOKALIKES) if re.search("[А-я]", word[0]) else word[0]

    text = re.sub(r"\w+", cyrillic, unicodedata.normalize("NFKC", name)).replace("&", " and ")
    text = anyascii(re.sub(r"(?i) без автоном.*|['’]", "", text)).casefold().replace("'", "")
    spelling = " ".join(map(_folded, re.findall(r"[a-z]+|\d+", text))) or name.casefold()
    words = re.findall(r"[a-z]+|\d+", re.sub(r"\(.*\)", "", text))
    kinds = {word: kind for word in words for kind, pattern in _KINDS.items() if re.fullmatch(pattern, word)}
    rest = [_folded(word) for word in words if word not in kinds]
    # A Russian adjective alone, like “Омская”, stands for a province.
    implied = "oblast" if rest and rest[-1].endswith("kaia") else ""
    stem = " ".join(_ENDING.sub("", word).rstrip("ieo") or word for word in rest)
    return NameKey(spelling, stem or spelling, next(iter(kinds.values()), implied))


def is_kind(text: str) -> bool:
    """Whether it only says what sort of region something is, as “Oblast” does."""
    key = key_of(f"x {text}")
    return bool(key.kind) and key.stem == "x"


def _folded(word: str) -> str:
    """Without the differences between ways of writing Russian in Latin letters."""
    word = {"st": "saint"}.get(word, word).replace("y", "i").replace("j", "i").replace("kh", "h")
    return word if word.isdigit() else re.sub(r"(.)\1", r"\1", word.replace("ie", "e"))


@cache
def _identities() -> dict[object, str]:
    countries = [
        (code, name) for language in ("en", "ru") for code, name in Locale(language).territories.items()
    ]
    known: dict[object, str] = {key_of(name).spelling: code for code, name in countries if code.isalpha()}
    for entry in re.split(r"[|\n]", _OTHER_NAMES.strip()):
        identity, _colon, names = entry.strip().partition(": ")
        country = identity.isascii()
        for key in map(key_of, names.split(", ") + [identity] * (not country)):
            known[key.spelling] = identity
            if not country:
                known[key.stem, _family(key)] = identity
    return known


def _family(key: NameKey) -> str:
    """Republics and cities go by their bare names too."""
    return "" if key.kind in ("republic", "city") else key.kind


def _identity(key: NameKey) -> str | None:
    return _identities().get(key.spelling) or _identities().get((key.stem, _family(key)))


class NameIndex(Generic[Item]):
    """Finds items by any spelling of their names."""

    def __init__(self, named: Iterable[tuple[str, Item]] = ()) -> None:
        self._by: dict[object, list[tuple[NameKey, Item]]] = defaultdict(list)
        for name, item in named:
            self.add(name, item)

    def add(self, name: str, item: Item) -> None:
        key = key_of(name)
        for handle in (key.spelling, ("identity", _identity(key)), ("stem", key.stem), _block(key)):
            self._by[handle].append((key, item))

    def sure(self, name: str) -> list[Item]:
        key, identity = key_of(name), _identity(key_of(name))
        same_kind = [
            (other, item)
            for other, item in self._by["stem", key.stem]
            if (key.kind or other.kind) and _family(other) == _family(key) and _identity(other) == identity
        ]
        found = self._by[key.spelling] or (self._by["identity", identity] if identity else same_kind)
        return list({id(item): item for _key, item in found}.values())

    def doubtful(self, name: str) -> list[Item]:
        """A city and its province, or a slip of the pen."""
        key = key_of(name)
        found = [
            item
            for other, item in self._by["stem", key.stem] + self._by[_block(key)][:MAX_COMPARED]
            if not (
                _identity(key)
                and _identity(other)
                and _identity(key) != _identity(other)
                and key.stem != other.stem
            )
            and not (len(_identity(key) or "") == len(_identity(other) or "") == 2)
            and not (
                key.kind and other.kind and key.kind != other.kind and "city" not in (key.kind, other.kind)
            )
            and _similar(key.stem, other.stem)
        ]
        return list({id(item): item for item in found}.values())


def _block(key: NameKey) -> tuple[object, ...]:
    """Names that differ in these are never alike."""
    return (*(word if word.isdigit() else word[:2] for word in key.stem.split()),)


def _similar(first: str, second: str) -> bool:
    if first == second:
        return len(first) > 1
    pairs = zip(first.split(), second.split(), strict=True)
    return all(
        a == b or (min(len(a), len(b)) > 4 and SequenceMatcher(None, a, b).ratio() >= SIMILAR)
        for a, b in pairs
    )


def alike(first: str, second: str) -> bool:
    names = NameIndex([(first, first)])
    return bool(names.sure(second) or names.doubtful(second))
