"""Populations and age bands from a table of locations."""

import pytest

from app.domain.errors import UnreadableFileError
from tests.support import previewed

DATA = "code,date,cases\na,2021-01-01,1\n"


@pytest.mark.parametrize(
    ("locations", "population"),
    [
        ("code,population (thousands)\na,70", 70_000),
        ("code,0-19,20+\na,1.5,2.25", 3_750),
        ("code,age,sex,total\na,0+,m,5\na,0+,f,6\na,0+,t,11", 11),
    ],
)
def test_thousands_bands_and_sexes_give_the_population(locations, population):
    assert previewed(DATA, locations=locations).record.regions[0].population == population


@pytest.mark.parametrize(
    ("locations", "cause"),
    [
        ("code,population (thousands)\na,70000000", "line 2: this cannot be a population"),
        ("code,0-19,20+\na,70000000.5,1.5", "line 2: this cannot be a population"),
        ("code,0-19,20+\na,9000000000,9000000000", "“18,000,000,000” is too large"),
    ],
)
def test_a_population_is_checked_after_scaling_and_adding_up(locations, cause):
    with pytest.raises(UnreadableFileError, match=cause):
        previewed(DATA, locations=locations)
