"""Age groups as publishers label them."""

import re
from collections.abc import Iterable
from math import inf
from typing import NamedTuple

# Assumptions: a larger number is no age, and a band that ends at 110 or above is the open one.
_MAX_AGE = 150
_MIN_OPEN_END = 110
_MAX_LABEL_LENGTH = 300  # also keeps a run of digits within what `int` accepts
# Digits, punctuation, and words like "years" that say nothing about the limits.
_DECORATION = re.compile(r"[\d\s_.()–—-]|to|age[sd]?|years?|yrs?|jahre|ans|лет|года?|от|^[ay]")
_AND_OVER = re.compile(r"\+|>=|≥|plus|(and|or)(over|older|above)|(и)?(старше|более)")


class AgeSpan(NamedTuple):
    """The first and the last year of age in a group. The last is infinite in a group like 80+."""

    first: int
    last: float


ALL_AGES = AgeSpan(0, inf)


def age_span(label: str) -> AgeSpan | None:
    """The ages in a label like "5-17", "80+", "under 5" or "42", or None if it gives none."""
    if len(label) > _MAX_LABEL_LENGTH:
        return None
    text = label.casefold()
    ages = [int(digits) for digits in re.findall(r"\d+", re.sub(r"\.0$", "", text))]
    qualifier = _DECORATION.sub("", text)
    if not ages or max(ages) > _MAX_AGE:
        return None
    if len(ages) == 2:
        first, last = ages
        if first > last or qualifier not in ("", "a", "до"):
            return None
        return AgeSpan(first, last if last < _MIN_OPEN_END else inf)
    if len(ages) > 2:
        return None
    age = ages[0]
    if _AND_OVER.fullmatch(qualifier):
        return AgeSpan(age, inf)
    if qualifier in ("<", "under", "до"):
        return AgeSpan(0, age - 1)
    return None if qualifier else AgeSpan(age, age)


def finest_partition(spans: Iterable[AgeSpan]) -> list[AgeSpan]:
    """The most spans that together cover every age once, youngest first; none if some age is left out.

    It is needed because tables list single years beside wider bands.
    """
    # For an age, the longest chain of spans from 0 that ends just before it.
    chains: dict[float, list[AgeSpan]] = {0: []}
    for span in sorted(set(spans)):
        if span.first not in chains:
            continue
        chain = [*chains[span.first], span]
        if len(chain) > len(chains.get(span.last + 1, [])):
            chains[span.last + 1] = chain
    return chains.get(inf, [])
