"""The backtests of `make skill`, on a sample of their origins to keep the suite short."""

import pytest

from benchmarks.skill import BARS, score
from tests.support import shared


def test_novosibirsk_beats_the_last_value_with_honest_bands():
    shared("skill")
    cases = score("novosibirsk", every=3)["cases"]
    assert cases["mae"] <= 190 / 233 * cases["last_value_mae"]
    assert 0.8 <= cases["coverage_90"] <= 0.97


@pytest.mark.parametrize(("name", "every"), [("covid", 49), ("flu", 42)])
def test_the_default_model_beats_the_hubs(name, every):
    """The score on the plain scale is left to the full sets: in a sample, one peak week decides it."""
    shared("skill")
    scores = score(name, every=every)
    for series, bar in BARS[name].items():
        assert scores[series]["log_wis_ratio"] <= bar
        assert 0.83 <= scores[series]["coverage_90"] <= 0.96
