"""Age groups as publishers label them."""

import re
from collections.abc import Iterable
from math import inf

Span = tuple[int, float]  # the first and the last year of age


def age_span(label: str) -> Span | None:
    text = label.casefold()
    numbers = [int(number) for number in re.findall(r"\d+", re.sub(r"\.0$", "", text))]
    rest = re.sub(r"[\d\s_.()–—-]|to|age[sd]?|years?|yrs?|jahre|ans|лет|года?|от|^[ay]", "", text)
    if len(numbers) == 2 and rest in ("", "a", "до") and numbers[0] <= numbers[1] <= 150:
        return numbers[0], numbers[1] if numbers[1] < 110 else inf
    if len(numbers) != 1 or numbers[0] > 150:
        return None
    if re.fullmatch(r"\+|>=|≥|plus|(and|or)(over|older|above)|(и)?(старше|более)", rest):
        return numbers[0], inf
    if rest in ("<", "under", "до"):
        return 0, numbers[0] - 1
    return (numbers[0], numbers[0]) if not rest else None


def finest_partition(spans: Iterable[Span]) -> list[Span]:
    """The most bands that cover every age once, or none. Tables list single years beside wider bands."""
    reaching: dict[float, list[Span]] = {0: []}
    for first, last in sorted(set(spans)):
        if first in reaching and len(reaching[first]) >= len(reaching.get(last + 1, [])):
            reaching[last + 1] = [*reaching[first], (first, last)]
    return reaching.get(inf, [])
