"""The stable code of each sentence, and the way back from a code to its translation.

A sentence's code is made from its first English wording, so no list of codes has to be kept by hand.
"""

import hashlib
import re
from functools import cache

from app.domain.language import catalogue, retired_catalogue

# A reworded sentence keeps its code through a line here: the new wording, and the code that it had.
# Without one it gets a new code, and rows with the old code are read from the retired translation.
REWORDED: dict[str, str] = {}

# Stored codes depend on these two, so they cannot change. A test checks that no two codes are alike.
_WORDS_IN_CODE = 4
_DIGEST_DIGITS = 8


@cache
def code_of(wording: str) -> str:
    """The code of an English wording: its first words and a digest, like `there-is-no-job-656ba317`."""
    if wording in REWORDED:
        return REWORDED[wording]
    words = re.findall("[a-z0-9]+", wording.lower())[:_WORDS_IN_CODE]
    digest = hashlib.sha256(wording.encode()).hexdigest()[:_DIGEST_DIGITS]
    return "-".join([*words, digest])


@cache
def translations_by_code(language_code: str) -> dict[str, str]:
    """A language's wording of every code that it knows. Today's wording outranks a retired one."""
    translations = retired_catalogue(language_code) | catalogue(language_code)
    return {code_of(wording): forms[0] for wording, forms in translations.items()}
